package records

import (
	"encoding/json"
	"math"
	"net/netip"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/slp"
)

// maxEntryBytes is the size above which an entry keeps only its serving cell.
const maxEntryBytes = 16 << 10

// Entry is a record as it is stored and shown. slp.Record explains the fields.
type Entry struct {
	ID    string    `json:"id"`
	Time  time.Time `json:"time"`
	Agent string    `json:"agent"`
	// MSID is the handset's identity or, failing that, its address.
	MSID     string      `json:"msid"`
	MSIDType string      `json:"msid_type,omitempty"`
	Result   slp.Outcome `json:"result"`
	Cause    string      `json:"cause,omitempty"`
	// DurationMS runs from the request to its answer.
	DurationMS float64 `json:"duration_ms"`

	Node      string     `json:"node,omitempty"`
	Origin    string     `json:"origin"`
	Service   string     `json:"service"`
	Reference string     `json:"reference,omitempty"`
	ByURI     bool       `json:"by_uri,omitempty"`
	Address   netip.Addr `json:"address,omitzero"`
	Verified  bool       `json:"verified"`
	Proof     slp.Proof  `json:"proof,omitempty"`
	QoP       geo.QoP    `json:"qop,omitzero"`

	Method geo.Method `json:"method,omitempty"`
	// Radius90 is the fix's uncertainty in metres at 90% confidence, or zero if
	// it states none.
	Radius90 float64  `json:"radius90_m,omitempty"`
	Fix      *geo.Fix `json:"fix,omitempty"`
	MetQoP   bool     `json:"met_qop,omitempty"`
	Previous bool     `json:"previous,omitempty"`

	Session  string            `json:"session,omitempty"`
	Shared   bool              `json:"shared,omitempty"`
	Bearer   string            `json:"bearer,omitempty"`
	Version  uint8             `json:"version,omitempty"`
	Protocol string            `json:"protocol,omitempty"`
	Radio    *geo.Observations `json:"radio,omitempty"`
	Roaming  bool              `json:"roaming,omitempty"`
}

func newEntry(r slp.Record, node string) Entry {
	e := Entry{
		ID: r.ID, Time: r.Time.UTC(), Agent: r.Agent, MSID: r.Target.ID.Value, MSIDType: r.Target.ID.Kind.String(),
		Result: r.Outcome, Cause: r.Cause, DurationMS: float64(r.Duration.Microseconds()) / 1000,
		Node: node, Origin: r.Origin.String(), Service: r.Service.String(), Reference: r.Reference, ByURI: r.ByURI,
		Address: r.Target.Address, Verified: r.Verified, Proof: r.Proof, QoP: r.QoP,
		Fix: r.Fix, MetQoP: r.MetQoP, Previous: r.Previous,
		Session: r.Session.String(), Shared: r.Shared, Bearer: r.Bearer, Version: r.Version,
		Protocol: r.Protocol.String(), Radio: r.Radio, Roaming: r.Roaming,
	}
	if r.Target.ID.IsZero() && r.Target.Address.IsValid() {
		e.MSID, e.MSIDType = r.Target.Address.Unmap().String(), "ip"
	}
	if r.Fix != nil {
		e.Method = r.Fix.Method
		if radius := math.Round(r.Fix.Radius90()*100) / 100; radius < math.MaxFloat64 {
			e.Radius90 = radius
		}
	}
	return e
}

// encode gives up detail rather than the record: the radio measurements when
// room is short, and any part with a number that JSON cannot hold.
func (e Entry) encode(brief bool) ([]byte, error) {
	if !brief {
		if line, err := json.Marshal(&e); err == nil && len(line) <= maxEntryBytes {
			return line, nil
		}
	}
	e.Radio = servingCellOnly(e.Radio)
	if line, err := json.Marshal(&e); err == nil {
		return line, nil
	}
	e.Fix, e.QoP = nil, geo.QoP{}
	return json.Marshal(&e)
}

func servingCellOnly(radio *geo.Observations) *geo.Observations {
	if radio != nil {
		if serving, ok := radio.Serving(); ok {
			return &geo.Observations{Cells: []geo.CellMeasurement{{Cell: serving.Cell, Serving: true}}}
		}
	}
	return nil
}
