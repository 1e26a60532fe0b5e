package gateway

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"strings"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

// noDelay is the time that a NO_DELAY request leaves a handset to name its cell.
const noDelay = time.Second

func (g *Gateway) engineRequest(o *order, t *mlp.Target) slp.Request {
	req := slp.Request{
		Agent: o.agent.ID, Target: engineTarget(t), Type: locationType(o.Type, o.QoP),
		QoP: o.QoP.QoP, Fresh: o.QoP.Fresh, Position: t.Position, Reference: cmp.Or(t.ESRK.Digits, t.ESRD.Digits),
	}
	if o.Service == mlp.Standard {
		req.Service = slp.Standard
	}
	switch {
	case req.QoP.Delay > 0:
	case o.QoP.Urgency == mlp.LowDelay:
		req.QoP.Delay = g.cfg.LowDelay
	case o.QoP.Urgency == mlp.NoDelay:
		req.QoP.Delay = noDelay
	}
	if req.QoP.Delay > 0 {
		req.Deadline = o.received.Add(req.QoP.Delay)
	}
	if t.Cell != nil {
		req.Radio = &geo.Observations{Cells: []geo.CellMeasurement{*t.Cell}}
	}
	return req
}

func locationType(t mlp.LocationType, q mlp.QoP) slp.LocationType {
	switch {
	case t == mlp.Last:
		return slp.Last
	case t == mlp.Initial:
		return slp.Initial
	case q.Fresh:
		return slp.Current
	case t == mlp.LastOrCurrent:
		return slp.LastOrCurrent
	case t == mlp.CurrentOrLast || q.Urgency == mlp.NoDelay && q.Delay == 0:
		return slp.CurrentOrLast
	}
	return slp.Current
}

// engineTarget picks one of a handset's names, in the order of msidTypes, so
// that the order in which an agent lists them changes nothing.
func engineTarget(t *mlp.Target) slp.Target {
	target, best := slp.Target{Address: t.Address}, len(msidTypes)+1
	for _, msid := range t.IDs {
		id, rank := identity(msid)
		if id.Kind == ulp.KindIP && !target.Address.IsValid() {
			target.Address, _ = netip.ParseAddr(id.Value) // mlp has checked it
		}
		if rank < best {
			target.ID, best = id, rank
		}
	}
	return target
}

// msidTypes pairs the names of MLP and RLP with those of ULP, the most useful
// for reaching a subscriber first.
var msidTypes = [...]struct {
	name mlp.MSIDType
	kind ulp.IdentityKind
}{
	{mlp.MSISDN, ulp.KindMSISDN},
	{mlp.MDN, ulp.KindMDN},
	{mlp.SIPURI, ulp.KindURI},
	{mlp.TelURL, ulp.KindURI},
	{mlp.URI, ulp.KindURI},
	{mlp.IMSI, ulp.KindIMSI},
	{mlp.MIN, ulp.KindMIN},
	{mlp.NAI, ulp.KindNAI},
	{mlp.IMEI, ulp.KindIMEI},
	{mlp.IPv4, ulp.KindIP},
	{mlp.IPv6, ulp.KindIP},
}

// identity returns the engine's name for an msid, and its place in msidTypes.
func identity(msid mlp.MSID) (id ulp.Identity, rank int) {
	if msid.Type == mlp.TelURL || msid.Type == mlp.URI {
		// Only a global number, which starts with a plus, is an MSISDN.
		if number := strings.TrimPrefix(msid.Value, "tel:"); strings.HasPrefix(number, "+") {
			if id, err := ulp.NewIdentity(ulp.KindMSISDN, strings.ReplaceAll(number, "-", "")); err == nil {
				return id, 0
			}
		}
	}
	for i, t := range msidTypes {
		if t.name == msid.Type {
			return ulp.Identity{Kind: t.kind, Value: msid.Value}, i
		}
	}
	// The type keeps equal values of different types apart.
	return ulp.Identity{Kind: ulp.KindOther, Value: string(msid.Type) + ":" + msid.Value}, len(msidTypes)
}

// Identity is the reverse of MSID.
func Identity(msid mlp.MSID) ulp.Identity {
	id, _ := identity(msid)
	return id
}

// MSID returns the name that MLP and RLP give to id. A handset with no name is
// anonymous.
func MSID(id ulp.Identity) mlp.MSID {
	if addr, err := netip.ParseAddr(id.Value); id.Kind == ulp.KindIP && err == nil {
		return mlp.AddressMSID(addr)
	}
	for _, t := range msidTypes {
		if t.kind == id.Kind && id.Value != "" {
			return mlp.MSID{Type: t.name, Value: id.Value}
		}
	}
	if id.Value == "" {
		return mlp.MSID{Type: mlp.AnonymousID, Value: "anonymous"}
	}
	return mlp.MSID{Type: mlp.OperatorID, Value: id.Value}
}

var engineFailures = [...]struct {
	err  error
	code mlp.Code
}{
	{slp.ErrUnreachable, mlp.AbsentSubscriber},
	{slp.ErrNoPosition, mlp.PositionMethodFailure},
	{slp.ErrDenied, mlp.PositioningNotAllowed},
	{slp.ErrOverloaded, mlp.Congestion},
	{slp.ErrNoTarget, mlp.UnknownSubscriber},
	{slp.ErrClosed, mlp.SystemFailure},
	{context.DeadlineExceeded, mlp.PositionMethodFailure},
}

// engineFailure tells the agent the kind of failure, and no detail of it.
func engineFailure(err error) *mlp.Error {
	for _, f := range engineFailures {
		if errors.Is(err, f.err) {
			return &mlp.Error{Code: f.code, Info: f.err.Error()}
		}
	}
	return &mlp.Error{Code: mlp.SystemFailure}
}
