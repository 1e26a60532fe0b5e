package mlp

import (
	"strings"

	"github.com/eslp/eslp/internal/xmlio"
)

// Report is a message that a location server posts to an agent: an eme_lirep or
// slirep that follows an asynchronous request or, with no RequestID, an emerep
// for an emergency call that has begun.
type Report struct {
	Format
	Service   Service
	RequestID string
	// Client is how the server logs in to the agent, if it must.
	Client    Credentials
	Positions []Position
}

// AppendXML appends the report as a svc_result document.
func (r Report) AppendXML(b []byte) []byte {
	w := &xmlio.Writer{Buf: b}
	r.open(w, "svc_result", resultNamespace)
	r.writeHeader(w)
	if name := r.Service.elements().report; r.RequestID != "" {
		w.Open(name, r.ver(name))
		w.Text("req_id", r.RequestID)
		r.writePositions(w, r.Service, r.Positions)
		w.Close(name)
	} else {
		w.Open("emerep", r.ver("emerep"))
		w.Open("eme_event", xmlio.Attr{Name: "eme_trigger", Value: "EME_ORG"})
		r.writePositions(w, Emergency, r.Positions)
		w.Close("eme_event")
		w.Close("emerep")
	}
	w.Close("svc_result")
	return w.Buf
}

func (r Report) writeHeader(w *xmlio.Writer) {
	var session string
	for i := range r.Positions {
		if p := &r.Positions[i]; p.Unverified && !r.since(V32) {
			session = p.transID()
		}
	}
	if r.Client.ID == "" && session == "" {
		return
	}
	w.Open("hdr", r.ver("hdr"))
	if r.Client.ID != "" {
		r.Client.writeClient(w)
	}
	w.OptionalText("sessionid", session)
	w.Close("hdr")
}

// ParseReport reads an eme_lirep, an slirep or an emerep. If the report is that
// the whole request failed, it is returned with an [*Error].
func ParseReport(doc []byte) (Report, error) {
	root, err := xmlio.Parse(doc, "")
	if err != nil {
		return Report{}, unreadable("report", err)
	}
	var r reader
	body, hdr := resultMessage(root), root.Child("hdr")
	report := Report{RequestID: body.Child("req_id").Text(), Client: r.credentials(hdr.Child("client"))}
	report.Format, _ = readFormat(root) // a later version's report is still worth reading
	switch {
	case body != nil && body.Name == "emerep":
		body = body.Child("eme_event")
	case body != nil && body.Name == "slirep":
		report.Service = Standard
	case body == nil || body.Name != "eme_lirep":
		r.Fail("svc_result", "its message", "an eme_lirep, slirep or emerep")
	}
	report.Positions = r.positions(body)
	if strings.HasPrefix(hdr.Child("sessionid").Text(), unverifiedPrefix) {
		for i := range report.Positions {
			report.Positions[i].Unverified = true
		}
	}
	if body.Child("result") != nil {
		err = readError(&r.Values, body)
	}
	if r.Err != nil {
		return Report{}, unreadable("report", r.Err)
	}
	return report, err
}
