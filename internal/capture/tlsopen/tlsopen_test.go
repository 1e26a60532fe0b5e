package tlsopen

import (
	"crypto/tls"
	"strings"
	"testing"
	"time"
)

var keyLine = "CLIENT_RANDOM " + strings.Repeat("00", randomSize) + " " + strings.Repeat("ab", 48)

func TestKeyLogsAreReadAsPeopleSaveThem(t *testing.T) {
	for _, log := range []string{keyLine, "\ufeff# keys\r\n\r\n" + keyLine + "\r\n", strings.ToLower(keyLine) + " \t\r", "RSA 00 11\n" + keyLine} {
		var k KeyLog
		if err := k.Add([]byte(log)); err != nil || k.Len() != 1 || len(k.byRandom[[randomSize]byte{}].master) != 48 {
			t.Errorf("%q: %d connections, %v", log, k.Len(), err)
		}
	}
}

func TestABadLineIsNamedAndTheRestKept(t *testing.T) {
	var k KeyLog
	if err := k.Add([]byte("\nCLIENT_RANDOM 12 34\n" + keyLine)); err == nil || !strings.HasPrefix(err.Error(), "line 2:") || k.Len() != 1 {
		t.Errorf("%d connections, %v", k.Len(), err)
	}
}

type strictSink struct {
	*testing.T
	reports int
}

func (s *strictSink) Plaintext(Side, time.Time, []byte) { s.Error("made-up records were authentic") }
func (s *strictSink) Lost(Side)                         {}
func (s *strictSink) Aborted(Side, tls.AlertError)      {}
func (s *strictSink) Unreadable(error) {
	if s.reports++; s.reports > 1 {
		s.Error("reported twice")
	}
}

func FuzzConn(f *testing.F) {
	hello := func(kind, rest string) []byte {
		body := "\x03\x03" + strings.Repeat("\x00", randomSize) + rest
		message := kind + "\x00\x00" + string(byte(len(body))) + body
		return []byte("\x16\x03\x03\x00" + string(byte(len(message))) + message + "\x14\x03\x03\x00\x01\x01\x17\x03\x03\x00\x30" + strings.Repeat("x", 48))
	}
	for _, choices := range []string{"\x00\x00\x2f\x00", "\x00\x00\x3c\x00\x00\x04\x00\x16\x00\x00", "\x00\x13\x01\x00\x00\x06\x00\x2b\x00\x02\x03\x04"} {
		f.Add([]byte(keyLine), hello("\x01", ""), hello("\x02", choices))
	}
	f.Fuzz(func(t *testing.T, log, fromClient, fromServer []byte) {
		var keys KeyLog
		_ = keys.Add(log)
		c := NewConn(&keys, &strictSink{T: t})
		c.Add(Client, time.Time{}, fromClient)
		c.Add(Server, time.Time{}, fromServer)
		c.Close()
	})
}
