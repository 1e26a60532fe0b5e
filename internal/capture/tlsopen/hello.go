package tlsopen

import (
	"crypto/sha256"
	"iter"

	"golang.org/x/crypto/cryptobyte"
)

const (
	randomSize = 32

	version10, version12, version13 = 0x0301, 0x0303, 0x0304

	clientHello, serverHello, newSessionTicket, serverHelloDone = 1, 2, 4, 14
	extensionEncryptThenMAC, extensionTicket, extensionVersions = 22, 35, 43
	maxHandshakeMessage                                         = 64 << 10
)

// hellos holds what the keys depend on from the part of the handshake that is in clear.
type hellos struct {
	buffer  [2][]byte
	seen    [2]bool
	random  [2][randomSize]byte
	retried bool

	version, suite uint16
	encryptThenMAC bool

	// Before TLS 1.3, an id or a ticket names a session for resuming it.
	id, offeredTicket, issuedTicket sessionName
	// full is set if the server began a new session.
	full bool
}

func (h *hellos) complete() bool { return h.seen[Client] && h.seen[Server] }

func (h *hellos) resumed() bool { return h.version != version13 && !h.full }

// add takes handshake bytes, since a message may span records.
func (h *hellos) add(from Side, data []byte) {
	h.buffer[from] = append(h.buffer[from], data...)
	for {
		in := cryptobyte.String(h.buffer[from])
		var kind uint8
		var body cryptobyte.String
		if !in.ReadUint8(&kind) || !in.ReadUint24LengthPrefixed(&body) {
			break
		}
		h.buffer[from] = in
		h.read(from, kind, body)
	}
	if size := len(h.buffer[from]); size == 0 || size > maxHandshakeMessage {
		h.buffer[from] = nil
	}
}

func (h *hellos) read(from Side, kind uint8, body cryptobyte.String) {
	const versionSize, lifetimeSize = 2, 4
	var ticket cryptobyte.String
	switch {
	case from == Client:
		if kind == clientHello && !h.seen[Client] && body.Skip(versionSize) && body.CopyBytes(h.random[Client][:]) {
			h.seen[Client] = true
			h.readOffer(body)
		}
	case kind == serverHello && !h.seen[Server] && body.ReadUint16(&h.version) && body.CopyBytes(h.random[Server][:]):
		if h.random[Server] == sha256.Sum256([]byte("HelloRetryRequest")) {
			h.retried = true
		} else {
			h.seen[Server] = h.readChoices(body)
		}
	case kind == serverHelloDone:
		h.full = true
	case kind == newSessionTicket && body.Skip(lifetimeSize) && body.ReadUint16LengthPrefixed(&ticket):
		h.issuedTicket = nameOf(ticket)
	}
}

func (h *hellos) readOffer(body cryptobyte.String) {
	var id, suites, compressions cryptobyte.String
	if !body.ReadUint8LengthPrefixed(&id) || !body.ReadUint16LengthPrefixed(&suites) || !body.ReadUint8LengthPrefixed(&compressions) {
		return
	}
	for kind, value := range extensions(body) {
		if kind == extensionTicket {
			h.offeredTicket = nameOf(value)
		}
	}
}

func (h *hellos) readChoices(body cryptobyte.String) bool {
	var id cryptobyte.String
	if !body.ReadUint8LengthPrefixed(&id) || !body.ReadUint16(&h.suite) || !body.Skip(1) {
		return false
	}
	h.id = nameOf(id)
	for kind, value := range extensions(body) {
		switch kind {
		case extensionVersions:
			value.ReadUint16(&h.version)
		case extensionEncryptThenMAC:
			h.encryptThenMAC = true
		}
	}
	return true
}

// extensions yields those at the end of a hello.
func extensions(end cryptobyte.String) iter.Seq2[uint16, cryptobyte.String] {
	return func(yield func(uint16, cryptobyte.String) bool) {
		var list, value cryptobyte.String
		var kind uint16
		end.ReadUint16LengthPrefixed(&list)
		for list.ReadUint16(&kind) && list.ReadUint16LengthPrefixed(&value) && yield(kind, value) {
		}
	}
}
