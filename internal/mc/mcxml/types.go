package mcxml

import (
	"errors"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/eslp/eslp/geo"
)

// ID is the URI of a user, group or gateway, in the form that ParseID gives.
type ID string

// uri admits nothing that could end a SIP header or need escaping in one.
var uri = regexp.MustCompile(`^([A-Za-z][A-Za-z0-9+.-]*:)([\w.!~*'()&=+$,;/%:-]+)(@[\w.-]+)?$`)

// ParseID reads a URI. Its scheme and domain are put in lower case, as their
// case means nothing.
func ParseID(text string) (ID, error) {
	m := uri.FindStringSubmatch(text)
	if m == nil || len(text) > MaxText {
		return "", errors.New("must be a URI such as sip:alice@example.org")
	}
	return ID(strings.ToLower(m[1]) + m[2] + strings.ToLower(m[3])), nil
}

// UnmarshalText reads what ParseID reads.
func (id *ID) UnmarshalText(text []byte) (err error) {
	*id, err = ParseID(string(text))
	return err
}

// Service is a mission-critical service.
type Service string

// The services.
const (
	MCPTT   Service = "mcptt"
	MCVideo Service = "mcvideo"
	MCData  Service = "mcdata"
)

// Services returns every service.
func Services() []Service { return []Service{MCPTT, MCVideo, MCData} }

// Service returns the service that a GW MC service ID indicates by the first
// label of its domain, as sip:alice@mcptt.example.org does.
func (id ID) Service() (s Service, ok bool) {
	_, domain, _ := strings.Cut(string(id), "@")
	label, _, _ := strings.Cut(domain, ".")
	ok = s.UnmarshalText([]byte(label)) == nil
	return s, ok
}

// Scope returns the access token scope that authorises the use of s.
func (s Service) Scope() string { return "3gpp:mc:" + strings.TrimPrefix(string(s), "mc") + "_service" }

// UnmarshalText reads the name of a service, in either case.
func (s *Service) UnmarshalText(text []byte) error {
	switch *s = Service(strings.ToLower(string(text))); *s {
	case MCPTT, MCVideo, MCData:
		return nil
	}
	return errors.New("must be mcptt, mcvideo or mcdata")
}

// Source says where a location came from.
type Source string

// The sources. A gateway's position stands for that of its clients.
const (
	SourceClient      Source = "client"
	SourceGateway     Source = "gateway"
	SourceAlert       Source = "alert"
	SourceESLP        Source = "e-slp"
	SourceESLPGateway Source = "e-slp-gateway"
)

// Location is a position on WGS 84, in degrees and metres.
type Location struct {
	Latitude  float64 `xml:"latitude" json:"lat" range:"-90 90"`
	Longitude float64 `xml:"longitude" json:"lon" range:"-180 180"`
	// Radius holds the user with the chance Confidence, in percent. Zero is unknown for both.
	Radius     float64 `xml:"radius,omitempty" json:"radius,omitempty" range:"0 20000000"`
	Confidence int     `xml:"confidence,omitempty" json:"confidence,omitempty" range:"0 100"`
	// Altitude is above the ellipsoid.
	Altitude *float64 `xml:"altitude,omitempty" json:"altitude,omitempty" range:"-40000 40000"`
	// Cell names the serving cell in any form: it is only compared.
	Cell   string    `xml:"cell,omitempty" json:"cell,omitempty"`
	Time   time.Time `xml:"time,omitempty" json:"time,omitzero"`
	Source Source    `xml:"source,omitempty" json:"source,omitempty" enum:"client gateway alert e-slp e-slp-gateway"`
}

// Root makes a Location a document of its own.
func (Location) Root() string { return "location" }

// LocationOf returns the circle that encloses a fix at 90% confidence.
func LocationOf(fix geo.Fix, source Source) Location {
	circle := fix.AtConfidence(geo.DeliveryConfidence).AsCircle()
	l := Location{
		Latitude: math.Round(circle.Centre.Lat*1e7) / 1e7, Longitude: math.Round(circle.Centre.Lon*1e7) / 1e7,
		Radius: math.Ceil(circle.SemiMajor), Confidence: circle.Confidence,
		Time: fix.Time, Source: source,
	}
	if fix.Altitude.Known {
		l.Altitude = &fix.Altitude.Metres
	}
	return l
}

// Point returns the centre.
func (l Location) Point() geo.Point { return geo.Point{Lat: l.Latitude, Lon: l.Longitude} }

// Received returns l with the time of receipt if it has none. A time in the
// future is replaced too, or a fast clock would outrank every later position.
func (l Location) Received(now time.Time) Location {
	if l.Time.IsZero() || l.Time.After(now) {
		l.Time = now.UTC().Truncate(time.Millisecond)
	}
	return l
}

// Nearby returns the location of something within reach metres of l. The
// altitude is not known to be shared, nor does an unknown radius become known.
func (l Location) Nearby(reach float64, source Source) Location {
	if l.Radius > 0 {
		l.Radius += reach
	}
	l.Altitude, l.Source = nil, source
	return l
}

// Supersedes reports whether l should take the place of old, which may be nil.
func (l Location) Supersedes(old *Location) bool { return old == nil || l.Time.After(old.Time) }
