package priority

import (
	"crypto/tls"
	"fmt"
	"strconv"
	"strings"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/sipua"
)

const (
	contentType = "application/xml"

	statusConditionFailed = 412
	statusTooBrief        = 423
	statusNoDialog        = 481
	statusBadEvent        = 489
)

var reasons = map[int]string{
	200: "OK", 400: "Bad Request", 401: "Unauthorized", 403: "Forbidden", 404: "Not Found", 412: "Conditional Request Failed",
	413: "Request Entity Too Large", 423: "Interval Too Brief", 481: "Subscription Does Not Exist", 488: "Not Acceptable Here",
	489: "Bad Event", 500: "Server Internal Error", 503: "Service Unavailable",
}

func init() {
	// The library would rather drop an alert than let a datagram be fragmented.
	sip.UDPMTUSize = int(sip.TransportBufferReadSize)
}

// Refusal is a final response other than 200. Its text holds no personal data.
type Refusal struct {
	Status  int
	Text    string
	headers []sip.Header
}

func (r *Refusal) Error() string { return fmt.Sprintf("SIP %d: %s", r.Status, r.Text) }

func refuse(status int, format string, args ...any) *Refusal {
	return &Refusal{Status: status, Text: fmt.Sprintf(format, args...)}
}

func (r *Refusal) with(name, value string) *Refusal {
	r.headers = append(r.headers, sip.NewHeader(name, value))
	return r
}

// response quotes the text in ASCII, since it can repeat part of the request.
func (r *Refusal) response(req *sip.Request) *sip.Response {
	res := sip.NewResponseFromRequest(req, r.Status, reasons[r.Status], nil)
	for _, h := range append(r.headers, sip.NewHeader("Warning", "399 mcx "+strconv.QuoteToASCII(r.Text))) {
		res.AppendHeader(h)
	}
	return res
}

func refusalOf(res *sip.Response) *Refusal {
	text, err := strconv.Unquote(strings.TrimPrefix(header(res, "Warning"), "399 mcx "))
	if err != nil {
		text = res.Reason
	}
	return &Refusal{Status: res.StatusCode, Text: text}
}

// An endpoint both sends and serves requests, over the same connections.
type endpoint struct {
	agent  *sipgo.UserAgent
	server *sipgo.Server
	client *sipgo.Client
}

func newEndpoint(secure *tls.Config) (e endpoint, err error) {
	if e.agent, e.client, err = sipua.New("mcx", secure); err == nil {
		e.server, err = sipgo.NewServer(e.agent, sipgo.WithServerLogger(sipua.Quiet))
	}
	return e, err
}

func header(m sip.Message, name string) string {
	if all := m.GetHeaders(name); len(all) > 0 {
		return strings.TrimSpace(all[0].Value())
	}
	return ""
}

func setBody(m sip.Message, body mcxml.Body) {
	m.AppendHeader(sip.NewHeader("Content-Type", contentType))
	m.SetBody(mcxml.Marshal(body))
}

func tagOf(params sip.HeaderParams) string {
	tag, _ := params.Get("tag")
	return tag
}

func wellFormed(req *sip.Request) bool {
	return req.From() != nil && req.To() != nil && req.CallID() != nil && req.CSeq() != nil
}
