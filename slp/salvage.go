package slp

import "github.com/eslp/eslp/ulp"

// salvage sets pdu's session id from a frame that does not decode, so that the
// SUPL END which refuses it can name the session. It finds where the id ends,
// puts an empty message there, and lets the codec read the result.
func salvage(frame []byte, pdu *ulp.PDU) {
	const (
		headerBits = 40
		emptyEnd   = 0b0101_0000
	)
	c := cursor{frame: frame, at: headerBits}
	hasSET, hasSLP := c.read(1) == 1, c.read(1) == 1
	if hasSET {
		c.skipSETSessionID()
	}
	if hasSLP {
		c.skipSLPSessionID()
	}
	whole, rest := c.at/8, c.at%8
	if whole >= len(frame) {
		return
	}
	patched := append(frame[:whole:whole], frame[whole]&^(0xff>>rest)|emptyEnd>>rest, emptyEnd<<(8-rest))
	_ = pdu.UnmarshalPER(patched) // on failure pdu is empty, and so is the id in the refusal
}

// A cursor reads bits, and zeros beyond the end.
type cursor struct {
	frame []byte
	at    int
}

func (c *cursor) read(bits int) (v int) {
	for range bits {
		if v <<= 1; c.at/8 < len(c.frame) {
			v |= int(c.frame[c.at/8] >> (7 - c.at%8) & 1)
		}
		c.at++
	}
	return v
}

func (c *cursor) skip(bits int) { c.at += bits }

func (c *cursor) skipSETSessionID() {
	const kindMIN, kindNAI, kindAddress = 2, 4, 5
	if c.skip(16); c.skipExtension() {
		return
	}
	switch c.read(3) {
	case kindMIN:
		c.skip(34)
	case kindNAI:
		c.skip(7 * (c.read(10) + 1))
	case kindAddress:
		c.skipAddress()
	default:
		c.skip(64)
	}
}

func (c *cursor) skipSLPSessionID() {
	if c.skip(32); c.skipExtension() {
		return
	}
	if isName := c.read(1) == 1; isName {
		c.skip(6 * (c.read(8) + 1))
	} else {
		c.skipAddress()
	}
}

func (c *cursor) skipAddress() { c.skip([...]int{32, 128}[c.read(1)]) }

// skipExtension passes a CHOICE's extension bit and, if set, the alternative.
func (c *cursor) skipExtension() bool {
	if c.read(1) == 0 {
		return false
	}
	c.skip(7)
	c.skip(8 * c.read(8))
	return true
}
