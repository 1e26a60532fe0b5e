package mlp

import (
	"strings"
	"time"

	"github.com/eslp/eslp/internal/xmlio"
)

const (
	// arcSecond is the length of a second of latitude, the unit of ll_acc.
	arcSecond = 30.87
	// largest bounds a length in metres, or a time in seconds.
	largest = 1<<32 - 1
)

// ParseRequest reads a svc_init document. The error is an [*Error].
func ParseRequest(doc []byte) (Request, error) {
	root, err := xmlio.Parse(doc, "")
	if err != nil {
		return Request{}, &Error{SyntaxError, err.Error()}
	}
	return readRequest(root, DefaultMaxTargets)
}

func readRequest(root *xmlio.Element, maxTargets int) (req Request, err error) {
	body := message(root)
	if root.Name != "svc_init" {
		return req, Errorf(SyntaxError, "the root element is %s, not svc_init", xmlio.Clip(root.Name))
	}
	if req.Format, err = readFormat(root); err != nil {
		return req, err
	}
	switch {
	case body == nil:
		return req, Errorf(SyntaxError, "svc_init has no eme_lir or slir")
	case body.Name == "slir":
		req.Service = Standard
	case body.Name != "eme_lir":
		return req, Errorf(ServiceNotSupported, "%s is not supported: the services are eme_lir and slir", xmlio.Clip(body.Name))
	}
	r := reader{maxTargets: maxTargets}
	r.once(root, "hdr", "eme_lir", "slir")
	r.once(body, "eqop", "loc_type", "pushaddr")
	hdr := root.Child("hdr")
	req.Client = r.credentials(hdr.Child("client"))
	req.Shapes = r.shapes(hdr.Child("supported_shapes"))
	req.Targets = r.targets(body)
	req.QoP = r.qop(body.Child("eqop"))
	req.Type = r.locationType(body.Child("loc_type"), req.Format)
	req.Async = r.choice(body, "res_type", "SYNC", "ASYNC") == "ASYNC" && req.hasReports(req.Service)
	req.Push = PushAddress{r.text(body.Child("pushaddr").Child("url")), r.credentials(body.Child("pushaddr"))}
	r.geoInfo(body.Child("geo_info"))
	return req, r.err()
}

// hasReports reports whether the service can be asynchronous in this version.
func (f Format) hasReports(s Service) bool { return s == Standard || f.since(V32) }

func (r *reader) locationType(e *xmlio.Element, f Format) LocationType {
	if e.Text() != "" {
		r.refuse(SyntaxError, `loc_type holds text: write <loc_type type="%s"/>`, xmlio.Clip(e.Text()))
	}
	t := choose(r, e, "type", LocationTypes()...)
	if t == LocationURI && !f.since(V35) {
		r.refuse(AttributeValueNotSupported, "loc_type: type LOCATION_URI needs MLP 3.5")
	}
	return t
}

// geoInfo refuses only what no answer can satisfy. A request for another
// coordinate system gets WGS 84, labelled as such, as the specification's own
// examples do.
func (r *reader) geoInfo(e *xmlio.Element) {
	wanted := r.choice(e, "requested_positiondata", "SHAPE", "CIVICLOC", "SHAPE_AND_CIVICLOC")
	if strict := r.choice(e, "Strict", "YES", "NO") == "YES"; strict && wanted == "CIVICLOC" {
		r.refuse(AttributeValueNotSupported, "geo_info: requested_positiondata CIVICLOC is not supported")
	}
}

func (r *reader) qop(e *xmlio.Element) QoP {
	r.once(e, "resp_req", "resp_timer", "hor_acc", "ll_acc", "alt_acc", "max_loc_age")
	q := QoP{Urgency: choose(r, e.Child("resp_req"), "type", DelayTolerant, LowDelay, NoDelay)}
	if q.Horizontal, q.AssuredHorizontal = r.accuracy(e, "hor_acc"); q.Horizontal == 0 {
		q.Horizontal, q.AssuredHorizontal = r.accuracy(e, "ll_acc")
		q.Horizontal *= arcSecond
	}
	q.Vertical, q.AssuredVertical = r.accuracy(e, "alt_acc")
	var immediate bool
	if q.Delay, immediate = r.seconds(e, "resp_timer"); immediate {
		q.Urgency = NoDelay
	}
	q.MaxAge, q.Fresh = r.seconds(e, "max_loc_age")
	return q
}

func (r *reader) accuracy(eqop *xmlio.Element, name string) (size float64, assured bool) {
	size, _ = r.quantity(eqop, name)
	return size, r.choice(eqop.Child(name), "qos_class", "BEST_EFFORT", "ASSURED") == "ASSURED" && size > 0
}

func (r *reader) seconds(eqop *xmlio.Element, name string) (d time.Duration, givenAsZero bool) {
	n, given := r.quantity(eqop, name)
	d = time.Duration(n * float64(time.Second))
	return d, given && d == 0
}

// quantity reads a number of eqop. "1.000" is refused, as it is one in some
// countries and a thousand in others; ll_acc has decimals by definition.
func (r *reader) quantity(eqop *xmlio.Element, name string) (n float64, given bool) {
	text := r.text(eqop.Child(name))
	whole, decimals, _ := strings.Cut(strings.TrimPrefix(text, "+"), ".")
	if name != "ll_acc" && len(decimals) == 3 && len(whole) <= 3 && strings.Trim(whole, "0") != "" {
		r.Fail(name, text, "clearly one number: write it with no thousands separator, or with fewer decimals")
	}
	return r.OptionalNumber(eqop, name, 0, largest)
}
