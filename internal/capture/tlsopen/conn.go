// Package tlsopen decrypts captured TLS 1.0 to 1.3 with the secrets of a key log.
package tlsopen

import (
	"bytes"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"time"
)

// Side is one end of a connection.
type Side int

// The sides.
const (
	Client Side = iota
	Server
)

// HeaderSize is the size of a record's header.
const HeaderSize = 5

const (
	typeChangeCipher, typeAlert, typeHandshake, typeData = 20, 21, 22, 23

	maxRecord = 1<<14 + 2048
	// maxWaiting bytes of records are kept until both hellos have been seen.
	maxWaiting = 256 << 10
)

// ErrNoKeys means that the key log has nothing for a connection.
var ErrNoKeys = errors.New("no keys")

// Sink receives what a Conn finds.
type Sink interface {
	// Plaintext is application data, valid during the call.
	Plaintext(from Side, at time.Time, data []byte)
	// Lost says that application data may be missing before the next.
	Lost(from Side)
	// Unreadable is called once at most, with why records cannot be decrypted.
	Unreadable(cause error)
	// Aborted is a fatal alert, as when a handset does not trust the certificate.
	Aborted(by Side, alert tls.AlertError)
}

// Conn follows one connection.
type Conn struct {
	keys   *KeyLog
	sink   Sink
	hellos hellos
	halves [2]half
	// waiting are encrypted records that came before the hellos.
	waiting      []record
	waitingBytes int
	secrets      *secrets
	failed       bool
	reported     bool
}

// A half is what one side sends.
type half struct {
	buffer []byte
	// lost is set from a gap until the next record's start is found.
	lost      bool
	encrypted bool
	opener    opener
	// doubt is how many records may have gone unseen.
	doubt int
}

type record struct {
	from Side
	at   time.Time
	// whole includes the header.
	whole []byte
}

// NewConn returns a Conn for the two streams of one connection.
func NewConn(keys *KeyLog, sink Sink) *Conn { return &Conn{keys: keys, sink: sink} }

// IsContentType reports whether a record of TLS or DTLS can start with b.
func IsContentType(b byte) bool { return b >= typeChangeCipher && b <= typeData }

// IsRecord reports whether data starts with a record's header.
func IsRecord(data []byte) bool {
	return len(data) >= HeaderSize && IsContentType(data[0]) && data[1] == 3 && data[2] <= 3 && bodySize(data) > 0 && bodySize(data) <= maxRecord
}

func bodySize(header []byte) int { return int(binary.BigEndian.Uint16(header[3:])) }

// Add takes the next bytes that a side sent.
func (c *Conn) Add(from Side, at time.Time, data []byte) {
	if c.failed {
		return
	}
	h := &c.halves[from]
	h.buffer = append(h.buffer, data...)
	rest := h.buffer
	for len(rest) >= HeaderSize {
		if !IsRecord(rest) {
			if rest = rest[1:]; !h.lost {
				c.lose(from)
			}
			continue
		}
		size := HeaderSize + bodySize(rest)
		if size > len(rest) {
			break
		}
		h.lost = false
		c.addRecord(record{from, at, rest[:size]})
		rest = rest[size:]
	}
	if len(rest) < len(h.buffer) {
		h.buffer = append([]byte(nil), rest...)
	}
}

// Gap says that bytes are missing from what a side sent.
func (c *Conn) Gap(from Side) {
	c.halves[from].buffer = nil
	c.lose(from)
}

func (c *Conn) lose(from Side) {
	const mostRecordsLost = 256
	h := &c.halves[from]
	h.lost, h.doubt, c.hellos.buffer[from] = true, mostRecordsLost, nil
	c.sink.Lost(from)
}

// Close ends the connection.
func (c *Conn) Close() {
	if len(c.waiting) > 0 {
		c.failWithoutHellos()
	}
}

func (c *Conn) failWithoutHellos() { c.fail(errors.New("its handshake is not in the capture")) }

func (c *Conn) fail(cause error) {
	c.failed, c.waiting = true, nil
	c.report(cause)
}

func (c *Conn) report(cause error) {
	if !c.reported {
		c.reported = true
		c.sink.Unreadable(cause)
	}
}

func (c *Conn) addRecord(r record) {
	h := &c.halves[r.from]
	switch kind := r.whole[0]; {
	case c.failed:
	case kind == typeChangeCipher:
		h.encrypted = true
	case kind == typeHandshake && c.isInClear(r.from):
		if c.hellos.add(r.from, r.whole[HeaderSize:]); c.hellos.complete() {
			waiting := c.waiting
			c.waiting = nil
			for _, r := range waiting {
				c.open(r)
			}
		}
	case kind == typeAlert && (!h.encrypted || c.hellos.version == version13):
		c.noteAlert(r.from, r.whole[HeaderSize:])
	case kind != typeData && !h.encrypted:
	case c.hellos.complete():
		c.open(r)
	case c.waitingBytes > maxWaiting:
		c.failWithoutHellos()
	default:
		r.whole = bytes.Clone(r.whole)
		c.waiting, c.waitingBytes = append(c.waiting, r), c.waitingBytes+len(r.whole)+64
	}
}

// isInClear allows for TLS 1.3, where a second ServerHello can follow ChangeCipherSpec.
func (c *Conn) isInClear(from Side) bool {
	return !c.halves[from].encrypted || from == Server && c.hellos.retried && !c.hellos.seen[Server]
}

func (c *Conn) open(r record) {
	if c.secrets == nil && !c.failed {
		if err := c.deriveKeys(); err != nil {
			c.fail(err)
		}
	}
	h := &c.halves[r.from]
	if c.failed || c.hellos.version == version13 && r.whole[0] != typeData {
		return
	}
	kind, text, ok := h.opener.open(r.whole, h.doubt)
	if !ok {
		c.lose(r.from)
		if c.hellos.version != version13 || c.secrets.handshake[r.from] != nil {
			c.report(errors.New("a record does not decrypt, so the keys are wrong or the capture is damaged"))
		}
		return
	}
	switch h.doubt = 0; {
	case kind == typeData:
		c.sink.Plaintext(r.from, r.at, text)
	case kind == typeAlert:
		c.noteAlert(r.from, text)
	case kind == typeHandshake && r.from == Server && c.hellos.version != version13:
		c.keys.remember(&c.hellos, c.secrets) // the server's Finished follows its ticket
	}
}

func (c *Conn) noteAlert(from Side, alert []byte) {
	const fatal = 2
	if len(alert) == 2 && alert[0] == fatal {
		c.sink.Aborted(from, tls.AlertError(alert[1]))
	}
}

func (c *Conn) deriveKeys() error {
	s, err := c.keys.secretsFor(&c.hellos)
	if err != nil {
		return err
	}
	suite, known := suites[c.hellos.suite]
	if !known {
		return fmt.Errorf("its cipher suite, 0x%04X, is not supported", c.hellos.suite)
	}
	for _, side := range []Side{Client, Server} {
		if c.hellos.version == version13 {
			c.halves[side].opener, err = newOpener13(suite, s.handshake[side], s.traffic[side])
		} else {
			c.halves[side].opener, err = newOpener12(suite, &c.hellos, s.master, side)
		}
		if err != nil {
			return err
		}
	}
	c.secrets = s
	return nil
}

// An opener decrypts one side's records.
type opener interface {
	// open tries the next sequence number, and then up to doubt more.
	open(record []byte, doubt int) (kind byte, text []byte, ok bool)
}
