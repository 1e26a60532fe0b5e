package geo

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

// The type codes of a geographical area description.
const (
	gadPoint                 = 0
	gadCircle                = 1
	gadEllipse               = 3
	gadPolygon               = 5
	gadPointAltitude         = 8
	gadEllipsoid             = 9
	gadArc                   = 10
	gadHighAccuracyEllipse   = 11
	gadHighAccuracyEllipsoid = 12

	gadMaxCorners = 15
)

// gadLength returns the length that the first octet calls for, or 0.
func gadLength(first byte) int {
	if first>>4 == gadPolygon {
		return 1 + 6*int(first&15)
	}
	return [16]int{
		gadPoint: 7, gadCircle: 8, gadEllipse: 11, gadPointAltitude: 9, gadEllipsoid: 14,
		gadArc: 13, gadHighAccuracyEllipse: 13, gadHighAccuracyEllipsoid: 18,
	}[first>>4]
}

// ParseGAD reads a geographical area description: the octet form of a
// TS 23.032 shape, which RRLP carries. Octets after the shape are ignored.
func ParseGAD(b []byte) (Fix, error) {
	if len(b) == 0 {
		return Fix{}, errors.New("geo: empty area description")
	}
	kind, length := b[0]>>4, gadLength(b[0])
	switch {
	case length == 0:
		return Fix{}, fmt.Errorf("geo: area description of unknown type %d", kind)
	case len(b) < length:
		return Fix{}, fmt.Errorf("geo: area description of type %d has %d octets, want %d", kind, len(b), length)
	case kind == gadPolygon:
		return parseGADPolygon(b[1:length])
	case kind == gadHighAccuracyEllipse || kind == gadHighAccuracyEllipsoid:
		return parseGADHighAccuracy(b[1:length]), nil
	}
	return parseGADShape(kind, gadPointAt(b[1:]), b[7:]), nil
}

func parseGADShape(kind byte, centre Point, b []byte) Fix {
	f := Fix{Shape: ShapePoint, Centre: centre}
	switch kind {
	case gadCircle:
		f = Circle(centre, gadMetres(b[0]), 0)
	case gadEllipse:
		f = Ellipse(centre, gadMetres(b[0]), gadMetres(b[1]), float64(b[2]), gadConfidence(b[3]))
	case gadPointAltitude:
		f.Altitude = gadAltitude(b)
	case gadEllipsoid:
		f = Ellipse(centre, gadMetres(b[2]), gadMetres(b[3]), float64(b[4]), gadConfidence(b[6]))
		f.Altitude = gadAltitude(b)
		f.Altitude.Uncertainty = ScaleAltitude.Metres(b[5] & 127)
	case gadArc:
		f.Shape, f.Confidence = ShapeArc, gadConfidence(b[5])
		f.Arc = ArcFromCoded(binary.BigEndian.Uint16(b), b[2]&127, b[3], b[4])
	}
	return f
}

func parseGADPolygon(b []byte) (Fix, error) {
	corners := make([]Point, len(b)/6)
	if len(corners) < 3 {
		return Fix{}, fmt.Errorf("geo: polygon of %d points, want at least 3", len(corners))
	}
	for i := range corners {
		corners[i] = gadPointAt(b[6*i:])
	}
	return Polygon(corners, 0), nil
}

func parseGADHighAccuracy(b []byte) Fix {
	centre := PointFromHighAccuracy(int32(binary.BigEndian.Uint32(b)), int32(binary.BigEndian.Uint32(b[4:])))
	var altitude Altitude
	if b = b[8:]; len(b) > 4 {
		altitude = AltitudeFromHighAccuracy(int32(uint24(b)<<10)>>10, ScaleHighAccuracy.Metres(b[7]), gadConfidence(b[8]))
		b = b[3:]
	}
	f := Ellipse(centre, ScaleHighAccuracy.Metres(b[0]), ScaleHighAccuracy.Metres(b[1]), float64(b[2]), gadConfidence(b[3]))
	f.Altitude = altitude
	return f
}

func uint24(b []byte) uint32 { return uint32(b[0])<<16 | uint32(b[1])<<8 | uint32(b[2]) }

func gadPointAt(b []byte) Point {
	return PointFromCoded(b[0]&0x80 != 0, uint24(b)&(1<<23-1), int32(uint24(b[3:])<<8)>>8)
}

func gadMetres(code byte) float64 { return ScaleHorizontal.Metres(code & 127) }

func gadConfidence(b byte) int {
	if b &= 127; b <= 100 {
		return int(b)
	}
	return 0
}

func gadAltitude(b []byte) Altitude {
	return AltitudeFromCoded(b[0]&0x80 != 0, binary.BigEndian.Uint16(b)&0x7fff)
}

// AppendGAD appends f as a geographical area description. A circle with a
// confidence or an altitude is written as an ellipse, which has room for them;
// arcs and polygons lose their altitude. With no position it appends nothing.
func (f Fix) AppendGAD(b []byte) []byte {
	switch {
	case !f.Valid():
		return b
	case f.Shape == ShapePoint && f.Altitude.Known:
		return appendGADAltitude(appendGADPoint(append(b, gadPointAltitude<<4), f.Centre), f.Altitude)
	case f.Shape == ShapePoint:
		return appendGADPoint(append(b, gadPoint<<4), f.Centre)
	case f.Shape == ShapeCircle && f.Confidence == 0 && !f.Altitude.Known:
		return append(appendGADPoint(append(b, gadCircle<<4), f.Centre), ScaleHorizontal.Code(f.SemiMajor))
	case f.Shape == ShapePolygon && len(f.Polygon) <= gadMaxCorners:
		b = append(b, gadPolygon<<4|byte(len(f.Polygon)))
		for _, c := range f.Polygon {
			b = appendGADPoint(b, c)
		}
		return b
	case f.Shape == ShapeArc:
		inner, width, start, sweep := f.Arc.Coded()
		b = binary.BigEndian.AppendUint16(appendGADPoint(append(b, gadArc<<4), f.Centre), inner)
		return append(b, width, start, sweep, byte(f.Confidence))
	}
	return f.AsEllipse().appendGADEllipse(b)
}

func (f Fix) appendGADEllipse(b []byte) []byte {
	major, minor := ScaleHorizontal.Code(f.SemiMajor), ScaleHorizontal.Code(f.SemiMinor)
	orientation := byte(wrap(math.Round(f.Orientation), 180))
	if !f.Altitude.Known {
		return append(appendGADPoint(append(b, gadEllipse<<4), f.Centre), major, minor, orientation, byte(f.Confidence))
	}
	b = appendGADAltitude(appendGADPoint(append(b, gadEllipsoid<<4), f.Centre), f.Altitude)
	return append(b, major, minor, orientation, f.CodedAltitudeUncertainty(), byte(f.Confidence))
}

func appendGADPoint(b []byte, p Point) []byte {
	south, lat, lon := p.Coded()
	if south {
		lat |= 1 << 23
	}
	return append(b, byte(lat>>16), byte(lat>>8), byte(lat), byte(lon>>16), byte(lon>>8), byte(lon))
}

func appendGADAltitude(b []byte, a Altitude) []byte {
	depth, metres := a.Coded()
	if depth {
		metres |= 1 << 15
	}
	return binary.BigEndian.AppendUint16(b, metres)
}
