package mlp

import (
	"strings"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio"
	"github.com/eslp/eslp/internal/xmlio/pd"
)

// Position is what is known of one target: an error, a location URI or a fix.
type Position struct {
	// Target gives the names, routing numbers and transaction id to send back.
	Target Target
	Err    *Error
	URI    string
	Fix    geo.Fix
	// QoSNotMet says that Fix is less accurate than was asked.
	QoSNotMet bool
	// ServingCell is sent from MLP 3.4 on, if it is a GSM, LTE or (3.5) NR cell.
	ServingCell geo.Cell
	// Unverified says, in an emergency location report, that the target's names
	// are only what the handset claimed. MLP has no element for it, so it is
	// written as the prefix "unverified:" of trans_id or, in 3.1, of sessionid.
	Unverified bool
}

const unverifiedPrefix = "unverified:"

// Meets reports whether a fix is as accurate as q asks, and whether it is at
// least so in the respects that q wants assured.
func (q QoP) Meets(f geo.Fix) (all, assured bool) {
	f.Contradicted = false // its uncertainty has been widened, and is what counts here
	horizontal := f.Meets(geo.QoP{Horizontal: q.Horizontal}, time.Time{})
	vertical := f.Meets(geo.QoP{Vertical: q.Vertical}, time.Time{})
	return horizontal && vertical, (horizontal || !q.AssuredHorizontal) && (vertical || !q.AssuredVertical)
}

func (p *Position) transID() string {
	if p.Unverified {
		return unverifiedPrefix + p.Target.TransID
	}
	return p.Target.TransID
}

func (f Format) writePositions(w *xmlio.Writer, s Service, positions []Position) {
	for i := range positions {
		f.writePosition(w, s, &positions[i])
	}
}

func (f Format) writePosition(w *xmlio.Writer, s Service, p *Position) {
	name, extended := s.elements().position, s == Emergency && f.since(V34)
	fix, shape := f.Shapes.fit(p.Fix.AtConfidence(geo.DeliveryConfidence))
	failure := f.failure(p, shape)
	w.Open(name, attrIf(failure == nil && p.URI == "", "pos_method", f.methods().Name(fix.Method)))
	for _, id := range p.Target.IDs {
		if f.writeMSID(w, id); !extended {
			break
		}
	}
	switch {
	case failure != nil:
		w.Open("poserr")
		failure.write(w)
		pd.WriteTime(w, time.Now())
		w.Close("poserr")
	case p.URI != "":
		w.Text("location_uri", p.URI)
	default:
		pd.Write(w, fix, pd.Style{
			AltAcc: !f.since(V32), Pressure: f.since(V35), QoSNotMet: p.QoSNotMet && f.since(V32), Box: shape == shapeBox,
		})
	}
	if s == Emergency {
		f.writeRoutingNumbers(w, p.Target)
	}
	if f.since(V32) {
		w.OptionalText("trans_id", p.transID())
	}
	if extended {
		f.writeServingCell(w, p.ServingCell)
	}
	w.Close(name)
}

// failure returns the error to send in place of a position, or nil.
func (f Format) failure(p *Position, shape geo.Shape) *Error {
	switch {
	case p.Err != nil:
		return p.Err
	case p.URI != "" && !f.since(V35):
		return Errorf(ElementNotSupported, "location_uri needs MLP 3.5")
	case p.URI != "":
		return nil
	case !p.Fix.Valid():
		return &Error{Code: PositionMethodFailure}
	case shape == geo.ShapeNone:
		return Errorf(ElementNotSupported, "the position is a Point, which supported_shapes does not allow")
	}
	return nil
}

func (f Format) writeServingCell(w *xmlio.Writer, c geo.Cell) {
	byIdentity := func(name string) {
		w.Open("serving_cell")
		pd.WriteNetwork(w, c.Network)
		w.Int(name, int64(c.ID))
		w.Close("serving_cell")
	}
	switch {
	case c.Radio == geo.RadioGSM:
		w.Open("serving_cell")
		pd.WriteCGI(w, c)
		w.Close("serving_cell")
	case c.Radio == geo.RadioLTE:
		byIdentity("lte_ci")
	case c.Radio == geo.RadioNR && f.since(V35):
		byIdentity("nr_ci")
	}
}

func (r *reader) servingCell(e *xmlio.Element) geo.Cell {
	byIdentity := func(radio geo.Radio, name string) geo.Cell {
		return geo.Cell{Radio: radio, Network: pd.ReadNetwork(&r.Values, e), ID: r.Whole(e, name, 1<<36-1)}
	}
	switch {
	case e.Child("cgi") != nil:
		return pd.ReadCGI(&r.Values, e.Child("cgi"))
	case e.Child("lte_ci") != nil:
		return byIdentity(geo.RadioLTE, "lte_ci")
	case e.Child("nr_ci") != nil:
		return byIdentity(geo.RadioNR, "nr_ci")
	}
	return geo.Cell{}
}

func (r *reader) positions(parent *xmlio.Element) (positions []Position) {
	for e := range parent.Children() {
		if e.Name == "eme_pos" || e.Name == "pos" {
			positions = append(positions, r.position(e))
		}
	}
	return positions
}

func (r *reader) position(pos *xmlio.Element) (p Position) {
	for e := range pos.Children() {
		switch e.Name {
		case "msid":
			p.Target.IDs = append(p.Target.IDs, r.msid(e))
		case "pd":
			p.Fix, p.QoSNotMet = pd.Read(&r.Values, e), e.Child("qos_not_met") != nil
			p.Fix.Method = pd.Method(pos.Attr("pos_method"))
		case "location_uri":
			p.URI = e.Text()
		case "poserr":
			p.Err = readError(&r.Values, e)
		case "serving_cell":
			p.ServingCell = r.servingCell(e)
		default:
			r.detail(e, &p.Target)
		}
	}
	p.Target.TransID, p.Unverified = strings.CutPrefix(p.Target.TransID, unverifiedPrefix)
	return p
}
