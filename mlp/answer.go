package mlp

import (
	"fmt"

	"github.com/eslp/eslp/internal/xmlio"
)

// Answer is an eme_lia or an slia that accepts its request.
type Answer struct {
	// Positions has one entry for each target, in order.
	Positions []Position
	// RequestID is set instead if the positions will follow in reports.
	RequestID string
}

func (f Format) appendAnswer(b []byte, s Service, a Answer) []byte {
	w, name := &xmlio.Writer{Buf: b}, s.elements().answer
	f.open(w, "svc_result", resultNamespace)
	w.Open(name, f.ver(name))
	w.OptionalText("req_id", a.RequestID)
	f.writePositions(w, s, a.Positions)
	w.Close(name)
	w.Close("svc_result")
	return w.Buf
}

// generalError is the message that refuses a service which MLP does not define.
const generalError = "gem"

// appendRefusal appends the message of that name, holding only an error.
func (f Format) appendRefusal(b []byte, name string, e *Error) []byte {
	w := &xmlio.Writer{Buf: b}
	if name == generalError {
		w.Raw(xmlio.Declaration)
	} else {
		f.open(w, "svc_result", resultNamespace)
	}
	w.Open(name, f.ver(name))
	e.write(w)
	w.Close(name)
	if name != generalError {
		w.Close("svc_result")
	}
	return w.Buf
}

// answerName returns the name of the message that answers the one in root.
func (f Format) answerName(root *xmlio.Element) string {
	body := message(root)
	if body == nil || root.Name != "svc_init" {
		return "eme_lia"
	}
	switch name := body.Name; {
	case name == "eme_lir":
		return "eme_lia"
	case name == "slir":
		return "slia"
	case name == "tlrr":
		return "tlra"
	case name == "tlrsr":
		return "tlrsa"
	case name == "hlir" && f.since(V33):
		return "hlia"
	case name == "tlrqr" && f.since(V33):
		return "tlrqa"
	}
	return generalError
}

// ParseAnswer reads the answer to a request. If that is a refusal, the error
// is an [*Error].
func ParseAnswer(doc []byte) (Answer, error) {
	root, err := xmlio.Parse(doc, "")
	if err != nil {
		return Answer{}, unreadable("answer", err)
	}
	return readAnswer(root)
}

func readAnswer(root *xmlio.Element) (Answer, error) {
	var r reader
	body := resultMessage(root)
	if body.Child("result") != nil {
		refusal := readError(&r.Values, body)
		if r.Err != nil {
			return Answer{}, unreadable("answer", r.Err)
		}
		return Answer{}, refusal
	}
	a := Answer{r.positions(body), body.Child("req_id").Text()}
	if len(a.Positions) == 0 && a.RequestID == "" {
		r.Fail("eme_lia or slia", "", "positions, a req_id or a result")
	}
	if r.Err != nil {
		return Answer{}, unreadable("answer", r.Err)
	}
	return a, nil
}

// resultMessage returns the message in a svc_result, or one that stands alone.
func resultMessage(root *xmlio.Element) *xmlio.Element {
	if root.Name == "svc_result" {
		return message(root)
	}
	return root
}

// unreadable does not wrap its cause, which could be mistaken for a result that
// the other end had sent.
func unreadable(what string, cause error) error {
	return fmt.Errorf("mlp: unreadable %s: %s", what, cause.Error())
}
