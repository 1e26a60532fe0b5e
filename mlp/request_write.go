package mlp

import (
	"math"
	"slices"

	"github.com/eslp/eslp/internal/xmlio"
	"github.com/eslp/eslp/internal/xmlio/pd"
)

// AppendXML appends the request as a svc_init document. It fails, rather than
// leave anything out, if the version or the service cannot carry all of it.
func (r Request) AppendXML(b []byte) ([]byte, error) {
	if err := r.check(); err != nil {
		return b, err
	}
	w, name := &xmlio.Writer{Buf: b}, r.Service.elements().request
	r.open(w, "svc_init", initNamespace)
	w.Open("hdr", r.ver("hdr"))
	r.Client.writeClient(w)
	if r.Shapes != nil {
		r.Shapes.write(w)
	}
	w.Close("hdr")
	w.Open(name, r.ver(name), attrIf(r.Async, "res_type", "ASYNC"))
	r.writeTargets(w)
	r.QoP.write(w)
	if r.Type != "" {
		w.Empty("loc_type", xmlio.Attr{Name: "type", Value: string(r.Type)})
	}
	if r.Push.URL != "" {
		w.Open("pushaddr")
		w.Text("url", r.Push.URL)
		w.OptionalText("id", r.Push.ID)
		w.OptionalText("pwd", r.Push.Password)
		w.Close("pushaddr")
	}
	w.Close(name)
	w.Close("svc_init")
	return w.Buf, nil
}

// hasDetails reports whether a target can have several names, an address, a
// position and routing numbers.
func (r Request) hasDetails() bool { return r.Service == Emergency && r.since(V33) }

func (r Request) check() error {
	lacks := func(what string) error {
		return Errorf(ElementNotSupported, "%s of MLP %s has no %s", r.Service.elements().request, r.version(), what)
	}
	switch {
	case len(r.Targets) == 0 || slices.ContainsFunc(r.Targets, func(t Target) bool { return len(t.IDs) == 0 }):
		return Errorf(SyntaxError, "a request needs a target, and each target an msid")
	case r.Shapes != nil && !r.since(V35):
		return lacks("supported_shapes")
	case (r.Async || r.Push.URL != "") && !r.hasReports(r.Service):
		return lacks("res_type or pushaddr")
	case (r.QoP.AssuredHorizontal || r.QoP.AssuredVertical) && !r.since(V32):
		return lacks("qos_class")
	}
	for _, t := range r.Targets {
		if t.detailed() && !r.hasDetails() {
			return lacks("supl_support_params, esrk, esrd or second msid for one handset")
		}
		if t.TransID != "" && !r.since(V32) {
			return lacks("trans_id")
		}
	}
	return nil
}

func (t Target) detailed() bool {
	return len(t.IDs) > 1 || t.Address.IsValid() || t.Position != nil || t.ESRK.Digits != "" || t.ESRD.Digits != ""
}

func (c Credentials) writeClient(w *xmlio.Writer) {
	w.Open("client")
	w.Text("id", c.ID)
	w.OptionalText("pwd", c.Password)
	w.Close("client")
}

func (r Request) writeTargets(w *xmlio.Writer) {
	if slices.ContainsFunc(r.Targets, func(t Target) bool { return t.detailed() || t.Cell != nil }) {
		for _, t := range r.Targets {
			r.writeTarget(w, t)
		}
		return
	}
	w.Open("msids")
	for _, t := range r.Targets {
		r.writeMSID(w, t.IDs[0])
		w.OptionalText("trans_id", t.TransID)
	}
	w.Close("msids")
}

func (r Request) writeTarget(w *xmlio.Writer, t Target) {
	for _, id := range t.IDs {
		r.writeMSID(w, id)
	}
	switch {
	case t.Cell != nil:
		pd.WriteGSM(w, *t.Cell)
	case !r.hasDetails() || len(r.Targets) > 1:
		w.Empty("gsm_net_param") // required, or else what parts this handset from the next
	}
	w.OptionalText("trans_id", t.TransID)
	r.writeRoutingNumbers(w, t)
	if t.Address.IsValid() || t.Position != nil {
		w.Open("supl_support_params")
		if t.Address.IsValid() {
			w.Text("ip_address", t.Address.String())
		}
		if t.Position != nil {
			pd.WriteShape(w, *t.Position, false)
		}
		w.Close("supl_support_params")
	}
}

func (f Format) writeRoutingNumbers(w *xmlio.Writer, t Target) {
	w.OptionalText("esrd", t.ESRD.Digits, attrIf(t.ESRD.Local && f.since(V35), "type", "LOCAL"))
	w.OptionalText("esrk", t.ESRK.Digits, attrIf(t.ESRK.Local && f.since(V35), "type", "LOCAL"))
}

func (q QoP) write(w *xmlio.Writer) {
	if q == (QoP{}) {
		return
	}
	whole := func(name string, n float64, attrs ...xmlio.Attr) {
		if n > 0 {
			w.Int(name, int64(math.Max(1, math.Round(n))), attrs...)
		}
	}
	w.Open("eqop")
	if q.Urgency != "" {
		w.Empty("resp_req", xmlio.Attr{Name: "type", Value: string(q.Urgency)})
	}
	whole("resp_timer", q.Delay.Seconds())
	whole("hor_acc", q.Horizontal, attrIf(q.AssuredHorizontal, "qos_class", "ASSURED"))
	whole("alt_acc", q.Vertical, attrIf(q.AssuredVertical, "qos_class", "ASSURED"))
	if q.Fresh {
		w.Int("max_loc_age", 0)
	} else {
		whole("max_loc_age", q.MaxAge.Seconds())
	}
	w.Close("eqop")
}
