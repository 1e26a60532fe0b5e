package tlsopen

import (
	"crypto/sha256"
	"errors"
)

// A sessionName is the hash of a session id or of a ticket. Zero is no name.
type sessionName [sha256.Size]byte

func nameOf(idOrTicket []byte) sessionName {
	if len(idOrTicket) == 0 {
		return sessionName{}
	}
	return sha256.Sum256(idOrTicket)
}

// secretsFor also serves a resumed connection of TLS 1.2 or earlier, for which
// some programs, this one included, log nothing: it has the first one's secret.
func (k *KeyLog) secretsFor(h *hellos) (*secrets, error) {
	if s := k.byRandom[h.random[Client]]; s != nil && !s.isEmpty() {
		return s, nil
	}
	if !h.resumed() || k.Len() == 0 {
		return nil, ErrNoKeys
	}
	for _, name := range []sessionName{h.offeredTicket, h.id} {
		if s, ok := k.resumable.Get(name); ok {
			return s, nil
		}
	}
	return nil, errors.New("it resumes a session whose first handshake is not in the capture, or not in the key log")
}

// remember keeps a session's secrets for the connections that resume it.
func (k *KeyLog) remember(h *hellos, s *secrets) {
	for _, name := range []sessionName{h.issuedTicket, h.id} {
		if name != (sessionName{}) {
			k.resumable.Put(name, s)
		}
	}
	k.resumable.Trim(maxConnections)
}
