package demo

import (
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/setup"
)

// positioningFlows are network-initiated calls to each kind of handset.
func positioningFlows() []Flow {
	flow := func(name, about string, change func(*handset.Handset), methods ...geo.Method) Flow {
		return Flow{Name: name, About: about, play: func(s *stage) error { return s.locates(s.caller(change), request(), methods...) }}
	}
	return []Flow{
		flow("network-initiated", "an agent asks, and the server computes the position from the handset's satellite measurements",
			measuring, geo.MethodAssistedGNSS, geo.MethodHybrid),
		flow("set-based", "the server assists the handset, which computes its own position",
			func(h *handset.Handset) { h.WantAssistance = true }),
		flow("early-position", "SUPL POS INIT already has a position that is good enough",
			func(h *handset.Handset) { h.EarlyPosition = true }),
		flow("wifi", "indoors, the handset has only its ranges to Wi-Fi access points", indoors),
		flow("cell", "the handset knows nothing but its serving cell", cellOnly, geo.MethodCell, geo.MethodECID),
		flow("rrlp", "the handset speaks RRLP, and the server computes its GPS position",
			func(h *handset.Handset) { h.Protocol, h.Mode = handset.RRLP, handset.SETAssisted }),
		flow("supl1", "a SUPL 1.0 handset refuses version 2, and is served in its own",
			func(h *handset.Handset) { h.Version, h.Protocol, h.Radio = 1, handset.RRLP, servedBy(gsmCell()) }),
		flow("tia801", "the handset has only TIA-801, so its cell gives the position",
			func(h *handset.Handset) { h.Protocol = handset.TIA801 }, geo.MethodCell),
	}
}

func measuring(h *handset.Handset) { h.Mode = handset.SETAssisted }

func cellOnly(h *handset.Handset) { h.Mode = handset.ECIDOnly }

func indoors(h *handset.Handset) {
	h.Mode = handset.ECIDOnly
	// The distances from the park's middle to the listed access points, each a little off.
	for i, metres := range []float64{24.5, 23.4, 27.6, 25.5} {
		h.Radio.AccessPoints = append(h.Radio.AccessPoints, geo.AccessPointMeasurement{
			MAC: geo.MAC{2, 0, 0, 0, 0, byte(i + 1)}, Strength: -68,
			Range: geo.Range{Known: true, Metres: metres, Uncertainty: 1.5},
		})
	}
}

func gsmCell() geo.Cell {
	return geo.Cell{Radio: geo.RadioGSM, Network: setup.Cell().Network, Area: 1, ID: 11}
}
