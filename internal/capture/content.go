package capture

import (
	"bytes"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"net/netip"
	"time"

	"github.com/eslp/eslp/internal/capture/tlsopen"
)

// A framer cuts one direction's bytes into messages.
type framer interface {
	add(at time.Time, data []byte)
	// gap says that bytes are missing before the next.
	gap()
	close()
}

// content tells TLS from clear text in a flow, and passes the text to framers.
type content struct {
	reader *reader
	flow   *flow
	// opening holds each direction's first bytes, until there are enough to judge.
	opening [2][]byte
	judged  [2]bool
	tls     *tlsopen.Conn
	clear   bool
	framers [2]framer
}

func newContent(r *reader, f *flow) *content {
	c := &content{reader: r, flow: f}
	c.startFramers()
	return c
}

func (c *content) startFramers() {
	for direction := range c.framers {
		out := outlet{c, direction}
		if c.flow.protocol == ULP {
			c.framers[direction] = &ulpFramer{outlet: out}
		} else {
			c.framers[direction] = &httpFramer{outlet: out}
		}
	}
}

func (f *flow) ends(direction int) (src, dst netip.AddrPort) {
	if direction == toServer {
		return f.client, f.server
	}
	return f.server, f.client
}

func (c *content) add(direction int, at time.Time, data []byte) {
	if !c.judged[direction] {
		if len(c.opening[direction]) > 0 {
			data = append(c.opening[direction], data...)
		}
		rest, whole := cutProxyHeader(data)
		if !whole || len(rest) < tlsopen.HeaderSize {
			c.opening[direction] = bytes.Clone(data)
			return
		}
		data, c.opening[direction], c.judged[direction] = rest, nil, true
	}
	// A flow that was joined in the middle of a record shows itself at a later one.
	if c.tls == nil && !c.clear && tlsopen.IsRecord(data) && !isWholePDU(data) {
		c.tls = tlsopen.NewConn(c.reader.Keys, c)
		c.startFramers()
	}
	if c.tls != nil {
		c.tls.Add(tlsopen.Side(direction), at, data)
	} else {
		c.framers[direction].add(at, data)
	}
}

// cutProxyHeader drops the header that a balancer puts first, once all of it is there.
func cutProxyHeader(data []byte) (rest []byte, whole bool) {
	const v1, longestV1, v2, headerV2 = "PROXY", 107, "\r\n\r\n\x00", 16
	switch {
	case bytes.HasPrefix(data, []byte(v1)):
		_, rest, whole = bytes.Cut(data, []byte("\n"))
		if !whole && len(data) > longestV1 {
			return data, true
		}
		return rest, whole
	case !bytes.HasPrefix(data, []byte(v2)):
		return data, true
	case len(data) < headerV2:
		return nil, false
	}
	size := headerV2 + int(binary.BigEndian.Uint16(data[headerV2-2:]))
	return after(data, size), len(data) >= size
}

func (c *content) gap(direction int) {
	c.opening[direction], c.judged[direction] = nil, true
	if c.tls != nil {
		c.tls.Gap(tlsopen.Side(direction))
	} else {
		c.framers[direction].gap()
	}
}

func (c *content) close() {
	if c.tls != nil {
		c.tls.Close()
	}
	for _, f := range c.framers {
		f.close()
	}
}

// Plaintext is part of tlsopen.Sink.
func (c *content) Plaintext(from tlsopen.Side, at time.Time, data []byte) {
	c.framers[from].add(at, data)
}

// Lost is part of tlsopen.Sink.
func (c *content) Lost(from tlsopen.Side) { c.framers[from].gap() }

// Unreadable is part of tlsopen.Sink.
func (c *content) Unreadable(cause error) {
	f := c.flow
	c.reader.stats.Encrypted++
	if f.protocol == MLP {
		c.reader.warn("%v -> %v is MLP in TLS, and cannot be read: %v. --keylog takes the agent's keys; eslp records has its requests and answers",
			f.client, f.server, cause)
		return
	}
	if errors.Is(cause, tlsopen.ErrNoKeys) {
		c.reader.warn("%v -> %v is encrypted (TLS), and there are no keys for it. Pass --keylog FILE, as written by the server "+
			"(slp.tls.keylog) or a client (SSLKEYLOGFILE, eslp handset --keylog), or have the server write the session decrypted with eslp trace",
			f.client, f.server)
		return
	}
	c.reader.warn("%v -> %v is encrypted (TLS), and cannot be read: %v. The server can write sessions decrypted, with eslp trace",
		f.client, f.server, cause)
}

// Aborted is part of tlsopen.Sink.
func (c *content) Aborted(by tlsopen.Side, alert tls.AlertError) {
	party := [...]string{tlsopen.Client: "client", tlsopen.Server: "server"}[by]
	c.reader.warn("%v -> %v: the %s gave up with the alert %q", c.flow.client, c.flow.server, party, alert)
}

// An outlet is where one direction's framer sends what it finds.
type outlet struct {
	content   *content
	direction int
}

func (o outlet) emit(at time.Time, data []byte) {
	c := o.content
	m := Message{Time: at, Protocol: c.flow.protocol, Via: "tls", FromClient: o.direction == toServer, Connection: c.flow.number, Data: data}
	if c.tls == nil {
		m.Via, c.clear = "tcp", true
	}
	m.Src, m.Dst = c.flow.ends(o.direction)
	c.reader.emit(m)
}

func (o outlet) warn(format string, args ...any) {
	src, dst := o.content.flow.ends(o.direction)
	o.content.reader.warn("%v -> %v: "+format, append([]any{src, dst}, args...)...)
}
