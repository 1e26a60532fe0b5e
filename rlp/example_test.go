package rlp_test

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/rlp"
)

// sites is a Translator that knows where some cells are.
type sites map[geo.Cell]geo.Point

func (s sites) Translate(_ context.Context, _ rlp.Origin, req rlp.Request) (geo.Fix, error) {
	serving, _ := req.Radio.Serving()
	if site, known := s[serving.Cell]; known {
		return geo.Circle(site, 800, 90), nil
	}
	return geo.Fix{}, &rlp.Error{Code: rlp.PositionMethodFailure}
}

func Example() {
	cell := geo.Cell{Radio: geo.RadioLTE, Network: geo.Network{MCC: 262, MNC: 2}, Area: 1, ID: 257}
	visited := httptest.NewServer(rlp.Handler{Translator: sites{cell: {Lat: 52.5, Lon: 13.4}}})
	defer visited.Close()

	fix, err := rlp.Client{URL: visited.URL}.Translate(context.Background(), rlp.Request{
		Server: "home", Emergency: true, Target: rlp.MSID{Type: "MSISDN", Value: "15551230001"},
		Radio: geo.Observations{Cells: []geo.CellMeasurement{{Cell: cell, Serving: true}}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f, %.1f within %.0f m\n", fix.Centre.Lat, fix.Centre.Lon, fix.Radius90())
	// Output: 52.5, 13.4 within 800 m
}
