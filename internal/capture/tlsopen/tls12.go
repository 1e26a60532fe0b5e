package tlsopen

import (
	"bytes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/md5"
	"crypto/sha1"
	"crypto/subtle"
	"encoding/binary"
	"hash"
	"slices"
)

// opener12 decrypts TLS 1.0 to 1.2.
type opener12 struct {
	sequence uint64
	iv       []byte
	aead     cipher.AEAD

	block          cipher.Block
	mac            hash.Hash
	encryptThenMAC bool
	// chained is TLS 1.0's way: a record's IV is the last block of the one before.
	chained bool
}

func newOpener12(s suite, h *hellos, master []byte, side Side) (_ opener, err error) {
	macSize := 0
	if s.mac != nil {
		macSize = s.mac().Size()
	}
	block := keyBlock(s, h, master, 2*(macSize+s.keySize+s.ivSize))
	take := func(size int) (own []byte) {
		own, block = block[int(side)*size:][:size], block[2*size:]
		return own
	}
	macKey, key := take(macSize), take(s.keySize)
	o := &opener12{iv: take(s.ivSize), encryptThenMAC: h.encryptThenMAC, chained: h.version <= version10}
	if s.aead != nil {
		o.aead, err = s.aead(key)
		return o, err
	}
	o.mac = hmac.New(s.mac, macKey)
	o.block, err = s.block(key)
	return o, err
}

func keyBlock(s suite, h *hellos, master []byte, size int) []byte {
	seed := slices.Concat([]byte("key expansion"), h.random[Server][:], h.random[Client][:])
	if h.version >= version12 {
		return expand(s.hash, master, seed, size)
	}
	block := expand(md5.New, master[:(len(master)+1)/2], seed, size)
	subtle.XORBytes(block, block, expand(sha1.New, master[len(master)/2:], seed, size))
	return block
}

// expand is P_hash.
func expand(newHash func() hash.Hash, secret, seed []byte, size int) (out []byte) {
	mac := hmac.New(newHash, secret)
	for a := seed; len(out) < size; {
		a = sum(mac, a)
		out = append(out, sum(mac, a, seed)...)
	}
	return out[:size]
}

func sum(mac hash.Hash, parts ...[]byte) []byte {
	mac.Reset()
	for _, part := range parts {
		mac.Write(part)
	}
	return mac.Sum(nil)
}

func (o *opener12) open(record []byte, doubt int) (kind byte, text []byte, ok bool) {
	body := record[HeaderSize:]
	for sequence := o.sequence; sequence <= o.sequence+uint64(doubt) && !ok; sequence++ {
		if o.aead != nil {
			text, ok = o.openAEAD(record, sequence)
		} else {
			text, ok = o.openCBC(record, sequence)
		}
		if ok {
			o.sequence = sequence + 1
		}
	}
	if o.block != nil && o.chained {
		if o.encryptThenMAC {
			body = body[:max(0, len(body)-o.mac.Size())]
		}
		if last := len(body) - len(o.iv); last >= 0 {
			o.iv = bytes.Clone(body[last:])
		}
	}
	return record[0], text, ok
}

// authenticated returns the header as a MAC or an AEAD covers it.
func authenticated(record []byte, sequence uint64, size int) []byte {
	return binary.BigEndian.AppendUint16(append(binary.BigEndian.AppendUint64(nil, sequence), record[:3]...), uint16(size))
}

func (o *opener12) openAEAD(record []byte, sequence uint64) ([]byte, bool) {
	body, explicit := record[HeaderSize:], o.aead.NonceSize()-len(o.iv)
	if len(body) < explicit+o.aead.Overhead() {
		return nil, false
	}
	nonce := slices.Concat(o.iv, body[:explicit])
	if explicit == 0 {
		nonce = nonceOf(o.iv, sequence)
	}
	text, err := o.aead.Open(nil, nonce, body[explicit:], authenticated(record, sequence, len(body)-explicit-o.aead.Overhead()))
	return text, err == nil
}

func nonceOf(iv []byte, sequence uint64) []byte {
	nonce := binary.BigEndian.AppendUint64(make([]byte, len(iv)-8), sequence)
	subtle.XORBytes(nonce, nonce, iv)
	return nonce
}

func (o *opener12) openCBC(record []byte, sequence uint64) (text []byte, ok bool) {
	verify := func(data []byte) ([]byte, bool) {
		size := len(data) - o.mac.Size()
		if size < 0 {
			return nil, false
		}
		return data[:size], hmac.Equal(data[size:], sum(o.mac, authenticated(record, sequence, size), data[:size]))
	}
	first, second := o.decryptCBC, verify
	if o.encryptThenMAC {
		first, second = second, first
	}
	if text, ok = first(record[HeaderSize:]); !ok {
		return nil, false
	}
	return second(text)
}

func (o *opener12) decryptCBC(data []byte) ([]byte, bool) {
	iv, size := o.iv, o.block.BlockSize()
	if !o.chained && len(data) >= size {
		iv, data = data[:size], data[size:]
	}
	if len(data) == 0 || len(data)%size != 0 {
		return nil, false
	}
	text := make([]byte, len(data))
	cipher.NewCBCDecrypter(o.block, iv).CryptBlocks(text, data)
	end := len(text) - 1 - int(text[len(text)-1])
	return text[:max(end, 0)], end >= 0
}
