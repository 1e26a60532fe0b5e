package console

import (
	"encoding/json"
	"math"
	"net/http"
	"slices"
	"time"

	"github.com/eslp/eslp/geo"
)

// The objects of RFC 7946.
type (
	featureCollection struct {
		Type     string    `json:"type"`
		Features []feature `json:"features"`
	}
	feature struct {
		Type       string     `json:"type"`
		Geometry   geometry   `json:"geometry"`
		Properties properties `json:"properties"`
	}
	// geometry is a polygon if it has a ring, and otherwise a point.
	geometry struct {
		point []float64
		ring  [][2]float64
	}
	properties struct {
		Kind       string     `json:"kind"`
		Label      string     `json:"label"`
		Method     geo.Method `json:"method,omitempty"`
		Time       time.Time  `json:"time,omitzero"`
		Radius90   float64    `json:"radius90_m,omitempty"`
		Confidence int        `json:"confidence,omitempty"`
	}
	typedGeometry[Coordinates []float64 | [1][][2]float64] struct {
		Type        string      `json:"type"`
		Coordinates Coordinates `json:"coordinates"`
	}
)

func (g geometry) MarshalJSON() ([]byte, error) {
	if g.ring != nil {
		return json.Marshal(typedGeometry[[1][][2]float64]{"Polygon", [1][][2]float64{g.ring}})
	}
	return json.Marshal(typedGeometry[[]float64]{"Point", g.point})
}

func (c *Console) exportGeoJSON(w http.ResponseWriter, v visit) {
	call, ok := c.findCall(w, v)
	if !ok {
		return
	}
	w.Header().Set("Content-Type", "application/geo+json")
	w.Header().Set("Content-Disposition", `attachment; filename="session.geojson"`)
	_ = json.NewEncoder(w).Encode(geoJSON(c.layersOf(call)))
}

// geoJSON gives each layer as a point and, if it has an uncertainty, a polygon.
func geoJSON(layers []layer) featureCollection {
	collection := featureCollection{Type: "FeatureCollection", Features: []feature{}}
	for _, l := range layers {
		f := l.Fix
		about := properties{l.Kind, l.Label, f.Method, f.Time, l.Radius(), f.Confidence}
		point := []float64{f.Centre.Lon, f.Centre.Lat}
		if f.Altitude.Known {
			point = append(point, f.Altitude.Metres)
		}
		collection.Features = append(collection.Features, feature{"Feature", geometry{point: point}, about})
		if ring := ringOf(f); ring != nil {
			collection.Features = append(collection.Features, feature{"Feature", geometry{ring: ring}, about})
		}
	}
	return collection
}

// ringOf returns a closed, anticlockwise ring. At the antimeridian its
// longitudes run on past 180°, so that no edge goes round the world.
func ringOf(f geo.Fix) [][2]float64 {
	corners := outline(f)
	if len(corners) < 3 {
		return nil
	}
	var ring [][2]float64
	for _, p := range slices.Backward(corners) {
		ring = append(ring, [2]float64{f.Centre.Lon + math.Remainder(p.Lon-f.Centre.Lon, 360), p.Lat})
	}
	return append(ring, ring[0])
}
