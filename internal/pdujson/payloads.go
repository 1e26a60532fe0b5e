package pdujson

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"regexp"
)

// These match up to a payload's value. They cannot match inside a JSON string,
// where every quote has a backslash before it.
var (
	// An external PDU is LPPe only if its id is 1.
	openable = regexp.MustCompile(`"(rrlpPayload|lPPPayload)":|"ePDU-ID":1(?:,"ePDU-Name":"(?:[^"\\]|\\.)*")?},"(ePDU-Body)":`)
	closable = regexp.MustCompile(`"(rrlpPayload|lPPPayload)"\s*:|"(ePDU-Body)"\s*:`)
)

func (c *Codec) payloadCodec(member string) *Codec {
	if c.inner[member] == nil {
		proto := "lppe"
		switch member {
		case "rrlpPayload":
			proto = "rrlp"
		case "lPPPayload":
			proto = "lpp"
		}
		c.inner[member], _ = New(proto) // all three are known
	}
	return c.inner[member]
}

// conversion appends one payload's other form to dst.
type conversion func(c *Codec, dst, payload []byte) ([]byte, error)

// replacePayloads copies doc to dst, converting each payload on the way. What is
// not JSON is copied too, for the codec's own reader to find fault with.
func (c *Codec) replacePayloads(dst, doc []byte, members *regexp.Regexp, convert conversion) ([]byte, error) {
	for {
		at := members.FindSubmatchIndex(doc)
		if at == nil {
			return append(dst, doc...), nil
		}
		member := string(doc[max(at[2], at[4]):max(at[3], at[5])])
		var value json.RawMessage
		rest := json.NewDecoder(bytes.NewReader(doc[at[1]:]))
		if rest.Decode(&value) != nil {
			return append(dst, doc...), nil
		}
		var err error
		if dst, err = c.payloadCodec(member).convertEach(append(dst, doc[:at[1]]...), value, convert); err != nil {
			return dst, fmt.Errorf("%s: %w", member, err)
		}
		doc = doc[at[1]+int(rest.InputOffset()):]
	}
}

// convertEach converts a payload, or a list of them.
func (c *Codec) convertEach(dst, value []byte, convert conversion) (out []byte, err error) {
	var list []json.RawMessage
	if value[0] != '[' || json.Unmarshal(value, &list) != nil {
		return convert(c, dst, value)
	}
	dst = append(dst, '[')
	for i, payload := range list {
		if i > 0 {
			dst = append(dst, ',')
		}
		if dst, err = convert(c, dst, payload); err != nil {
			return dst, err
		}
	}
	return append(dst, ']'), nil
}

func (c *Codec) open(dst, payload []byte) ([]byte, error) {
	if per, err := hex.AppendDecode(nil, bytes.Trim(payload, `"`)); err == nil {
		if opened, err := c.AppendJSON(dst, per, true); err == nil {
			return opened, nil
		}
	}
	return append(dst, payload...), nil
}

func (c *Codec) close(dst, payload []byte) ([]byte, error) {
	if payload[0] != '{' {
		return append(dst, payload...), nil
	}
	per, err := c.AppendPER(nil, payload)
	return fmt.Appendf(dst, `"%X"`, per), err
}

// withLength gives a ULP PDU's object the length member if it has none.
func withLength(doc []byte) []byte {
	var members map[string]json.RawMessage
	if json.Unmarshal(doc, &members) != nil || len(members) == 0 || members["length"] != nil {
		return doc
	}
	return bytes.Replace(doc, []byte("{"), []byte(`{"length":0,`), 1)
}
