package tlsopen

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/eslp/eslp/internal/lru"
	"github.com/eslp/eslp/internal/xmlio"
)

// maxConnections is how many connections' secrets a KeyLog holds.
const maxConnections = 2_000_000

// KeyLog holds secrets in the format of SSLKEYLOGFILE. The zero value is empty.
type KeyLog struct {
	byRandom  map[[randomSize]byte]*secrets
	resumable lru.Map[sessionName, *secrets]
}

type secrets struct {
	master []byte
	// Those of TLS 1.3, by Side.
	handshake, traffic [2][]byte
}

func (s *secrets) isEmpty() bool {
	return len(s.master)+len(s.handshake[Client])+len(s.handshake[Server])+len(s.traffic[Client])+len(s.traffic[Server]) == 0
}

// Len returns the number of connections that have a secret.
func (k *KeyLog) Len() int { return len(k.byRandom) }

// Add reads a key log. It keeps every good line, and reports the first bad one.
func (k *KeyLog) Add(log []byte) (err error) {
	if text, err := xmlio.Decode(log, ""); err == nil {
		log = []byte(text)
	}
	number := 0
	for line := range bytes.Lines(bytes.ReplaceAll(bytes.ReplaceAll(log, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))) {
		number++
		if lineErr := k.addLine(bytes.Fields(line)); lineErr != nil && err == nil {
			err = fmt.Errorf("line %d: %w", number, lineErr)
		}
	}
	return err
}

func (k *KeyLog) addLine(fields [][]byte) error {
	if len(fields) == 0 || fields[0][0] == '#' || bytes.EqualFold(fields[0], []byte("RSA")) {
		return nil
	}
	if len(fields) != 3 {
		return errors.New("want a label, a client random and a secret")
	}
	random, randomErr := hex.AppendDecode(nil, fields[1])
	secret, secretErr := hex.AppendDecode(nil, fields[2])
	if randomErr != nil || secretErr != nil || len(random) != randomSize {
		return fmt.Errorf("want a client random of %d octets and a secret, both in hex", randomSize)
	}
	s, err := k.entry([randomSize]byte(random))
	if err != nil {
		return err
	}
	switch string(bytes.ToUpper(fields[0])) {
	case "CLIENT_RANDOM":
		s.master = secret
	case "CLIENT_HANDSHAKE_TRAFFIC_SECRET":
		s.handshake[Client] = secret
	case "SERVER_HANDSHAKE_TRAFFIC_SECRET":
		s.handshake[Server] = secret
	case "CLIENT_TRAFFIC_SECRET_0":
		s.traffic[Client] = secret
	case "SERVER_TRAFFIC_SECRET_0":
		s.traffic[Server] = secret
	}
	return nil
}

func (k *KeyLog) entry(random [randomSize]byte) (*secrets, error) {
	if s := k.byRandom[random]; s != nil {
		return s, nil
	}
	if len(k.byRandom) == maxConnections {
		return nil, fmt.Errorf("more than %d connections", maxConnections)
	}
	if k.byRandom == nil {
		k.byRandom = map[[randomSize]byte]*secrets{}
	}
	k.byRandom[random] = new(secrets)
	return k.byRandom[random], nil
}
