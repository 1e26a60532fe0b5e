package setup

import "github.com/eslp/eslp/geo"

// Place returns a spot, in a park, that the made-up lists cover.
func Place() geo.Point { return geo.Point{Lat: 51.4779, Lon: -0.0015} }

// Height is that of Place above the ellipsoid, in metres.
const Height = 92

// Cell returns the LTE cell that serves Place.
func Cell() geo.Cell {
	return geo.Cell{Radio: geo.RadioLTE, Network: geo.Network{MCC: 1, MNC: 1, MNCDigits: 2}, Area: 1, ID: 257}
}
