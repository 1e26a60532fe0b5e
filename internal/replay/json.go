package replay

import (
	"encoding/hex"
	"encoding/json"
	"io"
	"time"

	"github.com/eslp/eslp/internal/capture"
	"github.com/eslp/eslp/internal/pdujson"
)

// JSONWriter writes a line for each ULP PDU.
type JSONWriter struct {
	out    io.Writer
	codec  *pdujson.Codec
	nested bool
	line   []byte
}

// NewJSONWriter returns a JSONWriter. With nested it opens positioning payloads.
func NewJSONWriter(out io.Writer, nested bool) *JSONWriter {
	codec, _ := pdujson.New("ulp") // a known protocol
	return &JSONWriter{out: out, codec: codec, nested: nested}
}

// Write gives a PDU that does not decode a null value and an error member.
func (w *JSONWriter) Write(m capture.Message) error {
	if m.Protocol != capture.ULP {
		return nil
	}
	line := m.Time.UTC().AppendFormat(append(w.line[:0], `{"time":"`...), time.RFC3339Nano)
	line = m.Src.AppendTo(append(line, `","src":"`...))
	line = m.Dst.AppendTo(append(line, `","dst":"`...))
	line = append(hex.AppendEncode(append(line, `","hex":"`...), m.Data), `","pdu":`...)
	if whole, err := w.codec.AppendJSON(line, m.Data, w.nested); err == nil {
		line = whole
	} else {
		text, _ := json.Marshal(err.Error()) // a string always encodes
		line = append(append(line, `null,"error":`...), text...)
	}
	w.line = append(line, "}\n"...)
	_, err := w.out.Write(w.line)
	return err
}

// WriteSession writes the PDUs of one session.
func (w *JSONWriter) WriteSession(s *Session) error {
	for _, m := range s.Messages {
		if err := w.Write(m); err != nil {
			return err
		}
	}
	return nil
}
