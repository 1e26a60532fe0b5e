package rlp

import (
	"cmp"
	"math"
	"strings"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio"
	"github.com/eslp/eslp/internal/xmlio/pd"
)

// maxName bounds the names that a request leaves in answers and records.
const maxName = 1024

// AppendXML appends the request as an rlp_svc_init document.
func (r Request) AppendXML(b []byte) []byte {
	w := &xmlio.Writer{Buf: b}
	name, _ := r.names()
	w.Raw(xmlio.Declaration)
	w.Open("rlp_svc_init", version)
	r.writeHeader(w)
	w.Open(name, version)
	r.Target.write(w)
	writeRadio(w, r.Radio)
	writeQoP(w, r.QoP)
	w.Close(name)
	w.Close("rlp_svc_init")
	return w.Buf
}

func (r *Request) writeHeader(w *xmlio.Writer) {
	w.Open("rlp_hdr", version)
	w.Open("locationserver")
	w.Text("id", r.Server)
	w.Close("locationserver")
	if serving, ok := r.Radio.Serving(); ok && serving.Cell.Radio == geo.RadioGSM {
		w.Open("net_param")
		pd.WriteGSM(w, serving)
		w.Close("net_param")
	}
	w.Close("rlp_hdr")
}

func writeQoP(w *xmlio.Writer, q geo.QoP) {
	if q.Delay <= 0 && q.Horizontal <= 0 && q.Vertical <= 0 {
		return
	}
	w.Open("eqop")
	writeNumber(w, "resp_timer", math.Ceil(max(0, q.Delay.Seconds())))
	writeNumber(w, "hor_acc", math.Ceil(max(0, q.Horizontal)))
	writeNumber(w, "alt_acc", math.Ceil(max(0, q.Vertical)))
	w.Close("eqop")
}

// ParseRequest reads an rlp_svc_init document. The error is an [*Error].
func ParseRequest(doc []byte) (Request, error) {
	return readRequest(xmlio.Parse(doc, ""))
}

// readRequest sets Emergency even beside an error, to choose the answer's name.
func readRequest(root *xmlio.Element, parseErr error) (req Request, err error) {
	req.Emergency = root.Child("erlir") != nil
	hdr, body := root.Child("rlp_hdr"), cmp.Or(root.Child("erlir"), root.Child("srlir"))
	switch ver := root.Attr("ver"); {
	case parseErr != nil:
		return req, &Error{SyntaxError, parseErr.Error()}
	case root.Name != "rlp_svc_init":
		return req, errorf(SyntaxError, "the root element is %s, not rlp_svc_init", xmlio.Clip(root.Name))
	case ver != "" && !strings.HasPrefix(ver, "1."):
		return req, errorf(UnsupportedVersion, "ver: %q is not a version 1", xmlio.Clip(ver))
	case body == nil:
		return req, errorf(ServiceNotSupported, "the services are erlir and srlir")
	}
	var v xmlio.Values
	req.Server = readName(&v, hdr.Child("locationserver"), "id")
	req.Target = MSID{cmp.Or(xmlio.Clip(body.Child("msid").Attr("type")), "MSISDN"), readName(&v, body, "msid")}
	req.QoP = readQoP(&v, body.Child("eqop"))
	if req.Radio = readRadio(&v, body.Child("radio")); len(req.Radio.Cells) == 0 {
		if serving := pd.ReadGSM(&v, hdr.Child("net_param").Child("gsm_net_param")); serving != nil {
			req.Radio.Cells = []geo.CellMeasurement{*serving}
		}
	}
	if v.Err != nil {
		return req, &Error{InvalidElementValue, v.Err.Error()}
	}
	return req, nil
}

func readName(v *xmlio.Values, parent *xmlio.Element, name string) string {
	text := parent.Child(name).Text()
	if text == "" || len(text) > maxName {
		v.Fail(name, text, "a name of at most 1024 bytes")
	}
	return text
}

func readQoP(v *xmlio.Values, eqop *xmlio.Element) (q geo.QoP) {
	seconds, _ := v.OptionalNumber(eqop, "resp_timer", 0, math.MaxUint32)
	q.Delay = time.Duration(seconds * float64(time.Second))
	q.Horizontal, _ = v.OptionalNumber(eqop, "hor_acc", 0, math.MaxUint32)
	q.Vertical, _ = v.OptionalNumber(eqop, "alt_acc", 0, math.MaxUint32)
	return q
}
