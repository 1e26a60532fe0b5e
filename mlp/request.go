package mlp

import (
	"net/netip"

	"github.com/eslp/eslp/geo"
)

// Request is an eme_lir or an slir, with its header. Only Targets is required.
type Request struct {
	Format
	Service Service
	Client  Credentials
	Targets []Target
	QoP     QoP
	Type    LocationType
	// Async allows an answer that is only a request id, followed by reports.
	Async bool
	// Push is where the agent wants those reports, if it says.
	Push PushAddress
}

// Service is the location service that a message belongs to.
type Service uint8

// The services.
const (
	Emergency Service = iota
	Standard
)

// String returns "emergency" or "standard".
func (s Service) String() string {
	if s == Emergency {
		return "emergency"
	}
	return "standard"
}

// elements are the names that a service gives to its messages and positions.
type elements struct{ request, answer, report, position string }

func (s Service) elements() elements {
	if s == Emergency {
		return elements{"eme_lir", "eme_lia", "eme_lirep", "eme_pos"}
	}
	return elements{"slir", "slia", "slirep", "pos"}
}

// Credentials are what the sender of a message logs in with.
type Credentials struct{ ID, Password string }

// PushAddress is where reports go, and how to log in there.
type PushAddress struct {
	URL string
	Credentials
}

// Target is one handset to locate.
type Target struct {
	// IDs holds at least one name. Any others are of the same handset.
	IDs []MSID
	// Address is the handset's, from supl_support_params.
	Address netip.Addr
	// Position and Cell are what the agent already knows, or nil.
	Position *geo.Fix
	Cell     *geo.CellMeasurement
	// ESRK, ESRD and TransID come back with the position.
	ESRK, ESRD RoutingNumber
	TransID    string
}

// RoutingNumber is an emergency services routing key or routing digits.
type RoutingNumber struct {
	Digits string
	// Local is set for a number outside the North American plan.
	Local bool
}

// QoP is the quality of position asked for: the eqop element.
type QoP struct {
	geo.QoP
	// AssuredHorizontal and AssuredVertical ask for an error rather than a
	// position that is less accurate.
	AssuredHorizontal, AssuredVertical bool
	// Fresh is a max_loc_age of zero: no earlier position will do.
	Fresh bool
	// Urgency applies when Delay is zero. A resp_timer of zero is NoDelay.
	Urgency Urgency
}

// Urgency is the type of resp_req. The empty one means DelayTolerant.
type Urgency string

// The urgencies.
const (
	DelayTolerant Urgency = "DELAY_TOL"
	LowDelay      Urgency = "LOW_DELAY"
	NoDelay       Urgency = "NO_DELAY"
)

// LocationType is the type of loc_type. The empty one means Current.
type LocationType string

// The location types.
const (
	Current                LocationType = "CURRENT"
	Last                   LocationType = "LAST"
	CurrentOrLast          LocationType = "CURRENT_OR_LAST"
	LastOrCurrent          LocationType = "LAST_OR_CURRENT"
	Initial                LocationType = "INITIAL"
	CurrentAndIntermediate LocationType = "CURRENT_AND_INTERMEDIATE"
	LocationURI            LocationType = "LOCATION_URI"
)

// LocationTypes returns every location type, the default first.
func LocationTypes() []LocationType {
	return []LocationType{Current, Last, CurrentOrLast, LastOrCurrent, Initial, CurrentAndIntermediate, LocationURI}
}
