// Package smpp is the part of SMPP 3.4 that submitting short messages needs.
package smpp

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
)

// Command is a command_id.
type Command uint32

// The commands in use. A response is its request with the top bit set.
const (
	BindTransmitter   Command = 0x02
	SubmitSM          Command = 0x04
	DeliverSM         Command = 0x05
	Unbind            Command = 0x06
	BindTransceiver   Command = 0x09
	EnquireLink       Command = 0x15
	AlertNotification Command = 0x102
	GenericNack       Command = responseBit

	responseBit = 0x80000000
)

// Status is a command_status. All but StatusOK are errors.
type Status uint32

// The statuses that an operator is likely to meet.
const (
	StatusOK              Status = 0x00
	StatusInvalidCommand  Status = 0x03
	StatusNotBound        Status = 0x04
	StatusAlreadyBound    Status = 0x05
	StatusSystemError     Status = 0x08
	StatusInvalidSource   Status = 0x0a
	StatusInvalidDest     Status = 0x0b
	StatusBindFailed      Status = 0x0d
	StatusInvalidPassword Status = 0x0e
	StatusInvalidSystemID Status = 0x0f
	StatusQueueFull       Status = 0x14
	StatusSubmitFailed    Status = 0x45
	StatusThrottled       Status = 0x58
	StatusInvalidExpiry   Status = 0x62
)

var statusNames = map[Status]string{
	StatusInvalidCommand:  "unknown command",
	StatusNotBound:        "not bound",
	StatusAlreadyBound:    "already bound",
	StatusSystemError:     "system error",
	StatusInvalidSource:   "invalid source address",
	StatusInvalidDest:     "invalid destination address",
	StatusBindFailed:      "bind failed",
	StatusInvalidPassword: "invalid password",
	StatusInvalidSystemID: "invalid system id",
	StatusQueueFull:       "message queue full",
	StatusSubmitFailed:    "submit failed",
	StatusThrottled:       "throttled",
	StatusInvalidExpiry:   "invalid validity period",
}

func (s Status) Error() string {
	return strings.TrimSpace(fmt.Sprintf("SMPP status 0x%02X %s", uint32(s), statusNames[s]))
}

const (
	headerLength = 16
	// maxLength holds the largest message_payload, with room for other fields.
	maxLength = 1<<16 + 1024
	version34 = 0x34
)

// PDU is a request or a response.
type PDU struct {
	Command  Command
	Status   Status
	Sequence uint32
	Body     []byte
}

// ReadPDU reads one PDU.
func ReadPDU(r io.Reader) (PDU, error) {
	var header [headerLength]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return PDU{}, err
	}
	word := func(i int) uint32 { return binary.BigEndian.Uint32(header[4*i:]) }
	if word(0) < headerLength || word(0) > maxLength {
		return PDU{}, fmt.Errorf("SMPP command_length %d is not between %d and %d", word(0), headerLength, maxLength)
	}
	p := PDU{Command(word(1)), Status(word(2)), word(3), make([]byte, word(0)-headerLength)}
	_, err := io.ReadFull(r, p.Body)
	return p, err
}

// Bytes returns the PDU's encoding.
func (p PDU) Bytes() []byte {
	length := headerLength + len(p.Body)
	b := make([]byte, 0, length)
	for _, word := range []uint32{uint32(length), uint32(p.Command), uint32(p.Status), p.Sequence} {
		b = binary.BigEndian.AppendUint32(b, word)
	}
	return append(b, p.Body...)
}

// IsResponse tells a response, generic_nack included, from a request.
func (p PDU) IsResponse() bool { return p.Command&responseBit != 0 }

// Response returns the response to the request p.
func (p PDU) Response(status Status, body []byte) PDU {
	return PDU{p.Command | responseBit, status, p.Sequence, body}
}

// Address is a number or a name, with its type of number and numbering plan.
type Address struct {
	TON, NPI uint8
	Value    string
}

// ParseAddress reads "+" and digits as an international number, bare digits
// as a short code or national number, and anything else as a name.
func ParseAddress(s string) Address {
	const international, alphanumeric, e164 = 1, 5, 1
	digits, plus := strings.CutPrefix(s, "+")
	switch {
	case s == "":
		return Address{}
	case strings.Trim(digits, "0123456789") != "":
		return Address{TON: alphanumeric, Value: s}
	case plus:
		return Address{international, e164, digits}
	}
	return Address{NPI: e164, Value: digits}
}

// ESMUserDataHeader is the esm_class bit for user data that has a header.
const ESMUserDataHeader = 0x40

// RelativeTime writes a duration of less than a day as a validity period.
func RelativeTime(d time.Duration) string {
	s := int(d / time.Second)
	return fmt.Sprintf("000000%02d%02d%02d000R", s/3600, s/60%60, s%60)
}

// Submit is the body of submit_sm.
type Submit struct {
	Source, Destination            Address
	ESMClass, Priority, DataCoding uint8
	Validity                       string
	UserData                       []byte
}

func (s Submit) body() []byte {
	b := appendText(nil, "") // service_type
	b = appendText(append(b, s.Source.TON, s.Source.NPI), s.Source.Value)
	b = appendText(append(b, s.Destination.TON, s.Destination.NPI), s.Destination.Value)
	b = append(b, s.ESMClass, 0, s.Priority) // protocol_id between them
	b = appendText(b, "")                    // schedule_delivery_time
	b = appendText(b, s.Validity)
	b = append(b, 0, 0, s.DataCoding, 0) // no receipt, no replacing, no canned message
	return append(append(b, byte(len(s.UserData))), s.UserData...)
}

// ParseSubmit reads the body of submit_sm, less its optional parameters.
func ParseSubmit(body []byte) (Submit, error) {
	f := fields{rest: body}
	var s Submit
	f.text()
	s.Source = Address{f.octet(), f.octet(), f.text()}
	s.Destination = Address{f.octet(), f.octet(), f.text()}
	s.ESMClass, _, s.Priority = f.octet(), f.octet(), f.octet()
	_, s.Validity = f.text(), f.text()
	f.take(2)
	s.DataCoding, _ = f.octet(), f.octet()
	s.UserData = f.take(int(f.octet()))
	return s, f.err
}

func (c Config) bindBody() []byte {
	body := appendText(appendText(appendText(nil, c.SystemID), c.Password), c.SystemType)
	return append(body, version34, 0, 0, 0) // no address range
}

func appendText(b []byte, s string) []byte { return append(append(b, s...), 0) }

// fields reads a body, and yields zeros once it has run out.
type fields struct {
	rest []byte
	err  error
}

func (f *fields) take(n int) []byte {
	if n > len(f.rest) {
		f.rest, f.err = nil, errors.New("SMPP body is cut short")
		return make([]byte, n)
	}
	taken := f.rest[:n]
	f.rest = f.rest[n:]
	return taken
}

func (f *fields) octet() uint8 { return f.take(1)[0] }

func (f *fields) text() string {
	text, _, _ := bytes.Cut(f.rest, []byte{0})
	f.take(len(text) + 1)
	return string(text)
}
