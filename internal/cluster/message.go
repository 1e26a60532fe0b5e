package cluster

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"

	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

// version is the first byte of every search and segment.
const version = 1

var errVersion = errors.New("not a message of this version of the relay protocol")

type streamID [12]byte

// search asks the owner of a session to open a stream. It answers with its inbox.
type search struct {
	Stream     streamID       `json:"stream"`
	From       string         `json:"from"`
	Session    slp.SessionID  `json:"session"`
	Address    netip.AddrPort `json:"address"`
	Transport  string         `json:"transport"`
	Identities []ulp.Identity `json:"identities,omitempty"`
	Proof      slp.Proof      `json:"proof,omitempty"`
}

func newSearch(stream streamID, from string, id slp.SessionID, peer slp.Peer) search {
	return search{
		Stream: stream, From: from, Session: id,
		Address: peer.Address, Transport: peer.Transport, Identities: peer.Identities, Proof: peer.Proof,
	}
}

func (s search) peer() slp.Peer {
	return slp.Peer{Address: s.Address, Transport: s.Transport, Identities: s.Identities, Proof: s.Proof, Relayed: true}
}

func (s search) encode() []byte {
	body, _ := json.Marshal(&s) // none of its fields can fail
	return append([]byte{version}, body...)
}

func decodeSearch(data []byte) (s search, err error) {
	if len(data) == 0 || data[0] != version {
		return s, errVersion
	}
	if json.Unmarshal(data[1:], &s) != nil {
		return search{}, errors.New("a search is malformed") // the cause could quote an identity
	}
	return s, nil
}

// The kinds of segment.
const (
	kindData byte = iota
	kindPing
	kindClose
)

// The answers to a segment.
const (
	answerTaken byte = iota
	answerBusy
	answerGone
)

// segment is sent as the version, kind, stream, number and data.
type segment struct {
	kind   byte
	stream streamID
	number uint32
	data   []byte
}

const segmentHeader = 2 + len(streamID{}) + 4

func (s segment) encode() []byte {
	out := append(make([]byte, 0, segmentHeader+len(s.data)), version, s.kind)
	out = binary.BigEndian.AppendUint32(append(out, s.stream[:]...), s.number)
	return append(out, s.data...)
}

func decodeSegment(data []byte) (segment, error) {
	if len(data) < segmentHeader || data[0] != version {
		return segment{}, errVersion
	}
	if data[1] > kindClose {
		return segment{}, fmt.Errorf("unknown kind of segment %d", data[1])
	}
	return segment{
		kind: data[1], stream: streamID(data[2:]),
		number: binary.BigEndian.Uint32(data[segmentHeader-4:]), data: data[segmentHeader:],
	}, nil
}
