package tlsopen

import (
	"crypto/sha256"

	"golang.org/x/crypto/cryptobyte"
)

const (
	randomSize = 32

	version10, version12, version13 = 0x0301, 0x0303, 0x0304

	extensionEncryptThenMAC, extensionVersions = 22, 43
	maxHello                                   = 64 << 10
)

// hellos holds what the keys depend on from ClientHello and ServerHello.
type hellos struct {
	buffer  [2][]byte
	seen    [2]bool
	random  [2][randomSize]byte
	retried bool

	version, suite uint16
	encryptThenMAC bool
}

func (h *hellos) complete() bool { return h.seen[Client] && h.seen[Server] }

// add takes handshake bytes, since a hello may span records.
func (h *hellos) add(from Side, data []byte) {
	h.buffer[from] = append(h.buffer[from], data...)
	in := cryptobyte.String(h.buffer[from])
	var kind uint8
	var body cryptobyte.String
	isHello := in.ReadUint8(&kind) && kind == uint8(from)+1
	if isHello && !in.ReadUint24LengthPrefixed(&body) && len(h.buffer[from]) < maxHello {
		return
	}
	h.buffer[from] = nil
	var version uint16
	if !body.ReadUint16(&version) || !body.CopyBytes(h.random[from][:]) {
		return
	}
	if from == Client {
		h.seen[Client] = true
	} else if h.random[Server] == sha256.Sum256([]byte("HelloRetryRequest")) {
		h.retried = true
	} else {
		h.version = version
		h.seen[Server] = h.readChoices(body)
	}
}

func (h *hellos) readChoices(body cryptobyte.String) bool {
	var session, extensions cryptobyte.String
	if !body.ReadUint8LengthPrefixed(&session) || !body.ReadUint16(&h.suite) || !body.Skip(1) {
		return false
	}
	body.ReadUint16LengthPrefixed(&extensions)
	var kind uint16
	var value cryptobyte.String
	for extensions.ReadUint16(&kind) && extensions.ReadUint16LengthPrefixed(&value) {
		switch kind {
		case extensionVersions:
			value.ReadUint16(&h.version)
		case extensionEncryptThenMAC:
			h.encryptThenMAC = true
		}
	}
	return true
}
