// Package sms packs SUPL INIT into the user data of short messages, and
// unpacks it again.
package sms

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// Format is a way to carry SUPL INIT in SMS.
type Format string

const (
	// WAPPush names the content type and the application in text.
	WAPPush Format = "wap"
	// WAPPushCompact gives them by their registered numbers, 53 bytes shorter.
	WAPPushCompact Format = "wap-compact"
	// Port is the bare PDU, addressed to port 7275.
	Port Format = "port"
)

// Validate reports whether f is one of the formats.
func (f Format) Validate() error {
	if f != WAPPush && f != WAPPushCompact && f != Port {
		return fmt.Errorf("sms: format %q is not wap, wap-compact or port", f)
	}
	return nil
}

// ContentType is SUPL INIT's media type, in WAP push and in SIP push.
const ContentType = "application/vnd.omaloc-supl-init"

const (
	application = "x-oma-application:ulp.ua"

	portULP, portWAPPush, portWSP = 7275, 2948, 9200

	maxUserData = 140
	maxSegments = 255

	elementConcatenation, elementPorts = 0x00, 0x05

	wspPush          = 0x06
	wspApplicationID = 0xaf
)

// UserData returns the user data, header included, of each short message that
// init needs. reference tells the segments of one message from another's.
func (f Format) UserData(init []byte, reference uint8) ([][]byte, error) {
	if err := f.Validate(); err != nil {
		return nil, err
	}
	payload, to, from := init, uint16(portULP), uint16(portULP)
	if f != Port {
		payload, to, from = f.push(init), portWAPPush, portWSP
	}
	ports := binary.BigEndian.AppendUint32([]byte{elementPorts, 4}, uint32(to)<<16|uint32(from))
	if 1+len(ports)+len(payload) <= maxUserData {
		return [][]byte{withHeader(payload, ports)}, nil
	}

	const concatenationLength = 5
	parts := slices.Collect(slices.Chunk(payload, maxUserData-1-len(ports)-concatenationLength))
	if len(parts) > maxSegments {
		return nil, fmt.Errorf("sms: %d bytes need more than %d segments", len(init), maxSegments)
	}
	for i, part := range parts {
		concatenation := []byte{elementConcatenation, 3, reference, byte(len(parts)), byte(i + 1)}
		parts[i] = withHeader(part, slices.Concat(ports, concatenation))
	}
	return parts, nil
}

func withHeader(data, header []byte) []byte {
	return slices.Concat([]byte{byte(len(header))}, header, data)
}

// push wraps init in a connectionless WSP Push PDU.
func (f Format) push(init []byte) []byte {
	headers := slices.Concat([]byte(ContentType), []byte{0, wspApplicationID}, []byte(application), []byte{0})
	if f == WAPPushCompact {
		// Content type 0x0312 as a two-byte integer, and application 0x10.
		headers = []byte{3, 2, 0x03, 0x12, wspApplicationID, 0x80 | 0x10}
	}
	const transactionID = 1
	return slices.Concat([]byte{transactionID, wspPush, byte(len(headers))}, headers, init)
}

// A Receiver does a handset's part: it joins segments, and opens the push.
type Receiver struct {
	// partial holds the segments so far, by reference.
	partial map[uint8][][]byte
}

// Receive takes one short message's user data. It returns SUPL INIT, or nil
// while segments are missing.
func (r *Receiver) Receive(userData []byte) ([]byte, error) {
	if len(userData) == 0 || int(userData[0]) >= len(userData) {
		return nil, errors.New("sms: the user data header is cut short")
	}
	end := 1 + int(userData[0])
	header, data := userData[1:end], bytes.Clone(userData[end:])
	var port uint16
	var concatenation []byte
	for len(header) >= 2 && len(header) >= 2+int(header[1]) {
		element, value := header[0], header[2:2+int(header[1])]
		switch {
		case element == elementPorts && len(value) == 4:
			port = binary.BigEndian.Uint16(value)
		case element == elementConcatenation && len(value) == 3:
			concatenation = value
		}
		header = header[2+len(value):]
	}
	if port != portULP && port != portWAPPush {
		return nil, fmt.Errorf("sms: port %d is not for SUPL", port)
	}
	if concatenation != nil {
		if data = r.join(concatenation[0], int(concatenation[1]), int(concatenation[2]), data); data == nil {
			return nil, nil
		}
	}
	if port == portULP {
		return data, nil
	}
	return openPush(data)
}

func (r *Receiver) join(reference uint8, total, number int, data []byte) []byte {
	if number < 1 || number > total {
		return nil
	}
	if r.partial == nil {
		r.partial = make(map[uint8][][]byte)
	}
	if len(r.partial[reference]) != total {
		r.partial[reference] = make([][]byte, total)
	}
	parts := r.partial[reference]
	parts[number-1] = data
	if slices.ContainsFunc(parts, func(part []byte) bool { return part == nil }) {
		return nil
	}
	delete(r.partial, reference)
	return slices.Concat(parts...)
}

func openPush(pdu []byte) ([]byte, error) {
	if len(pdu) < 3 || pdu[1] != wspPush || pdu[2] > 0x7f || len(pdu) < 3+int(pdu[2]) {
		return nil, errors.New("sms: not a WAP push")
	}
	return pdu[3+int(pdu[2]):], nil
}
