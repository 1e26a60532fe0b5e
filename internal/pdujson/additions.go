package pdujson

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/eslp/eslp/internal/supl3"
	"github.com/eslp/eslp/ulp"
)

// additionsMember holds a version 3 PDU's provisional additions, beside the
// members of ULP-PDU.
const additionsMember = "supl3Additions"

func (c *Codec) decode(per []byte) (*supl3.Additions, error) {
	if pdu, isULP := c.value.(*ulp.PDU); isULP {
		return supl3.Unmarshal(per, pdu)
	}
	return nil, c.value.UnmarshalPER(per)
}

func (c *Codec) appendValue(dst []byte, more *supl3.Additions) ([]byte, error) {
	out, err := c.value.AppendJSON(dst)
	if err != nil || more == nil {
		return out, err
	}
	if out, err = more.AppendJSON(append(out[:len(out)-1], `,"`+additionsMember+`":`...)); err != nil {
		return dst, err
	}
	return append(out, '}'), nil
}

// cutAdditions splits a PDU's object into its standard members and the additions.
func cutAdditions(doc []byte) (standard []byte, more *supl3.Additions, err error) {
	var members map[string]json.RawMessage
	if !bytes.Contains(doc, []byte(additionsMember)) || json.Unmarshal(doc, &members) != nil || members[additionsMember] == nil {
		return doc, nil, nil
	}
	var version struct{ Maj int }
	if json.Unmarshal(members["version"], &version) == nil && version.Maj != supl3.Version {
		return nil, nil, fmt.Errorf("%s: only a PDU of version %d can have them", additionsMember, supl3.Version)
	}
	more = new(supl3.Additions)
	if err := more.UnmarshalJSON(members[additionsMember]); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", additionsMember, err)
	}
	delete(members, additionsMember)
	standard, err = json.Marshal(members)
	return standard, more, err
}
