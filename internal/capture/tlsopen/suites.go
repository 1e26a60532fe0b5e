package tlsopen

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"hash"

	"golang.org/x/crypto/chacha20poly1305"
)

// A suite has either aead, or block and mac.
type suite struct {
	keySize, ivSize int
	hash            func() hash.Hash
	aead            func(key []byte) (cipher.AEAD, error)
	block           func(key []byte) (cipher.Block, error)
	mac             func() hash.Hash
}

func aesGCM(key []byte) (cipher.AEAD, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCM(block)
}

func aesCBC(keySize int, mac, hash func() hash.Hash) suite {
	return suite{keySize: keySize, ivSize: aes.BlockSize, hash: hash, block: aes.NewCipher, mac: mac}
}

// suites are found by their registered numbers. The key exchange does not matter.
var suites = func() map[uint16]suite {
	all := map[uint16]suite{}
	add := func(s suite, ids ...uint16) {
		for _, id := range ids {
			all[id] = s
		}
	}
	add(suite{keySize: 16, ivSize: 4, hash: sha256.New, aead: aesGCM}, 0x1301, 0x009c, 0x009e, 0x00a8, 0xc02b, 0xc02f)
	add(suite{keySize: 32, ivSize: 4, hash: sha512.New384, aead: aesGCM}, 0x1302, 0x009d, 0x009f, 0x00a9, 0xc02c, 0xc030)
	add(suite{keySize: 32, ivSize: 12, hash: sha256.New, aead: chacha20poly1305.New}, 0x1303, 0xcca8, 0xcca9, 0xccaa, 0xccab)
	add(aesCBC(16, sha1.New, sha256.New), 0x002f, 0x0033, 0x008c, 0xc009, 0xc013)
	add(aesCBC(32, sha1.New, sha256.New), 0x0035, 0x0039, 0x008d, 0xc00a, 0xc014)
	add(aesCBC(16, sha256.New, sha256.New), 0x003c, 0x0067, 0x00ae, 0xc023, 0xc027)
	add(aesCBC(32, sha256.New, sha256.New), 0x003d, 0x006b)
	add(aesCBC(32, sha512.New384, sha512.New384), 0x00af, 0xc024, 0xc028)
	add(suite{keySize: 24, ivSize: des.BlockSize, hash: sha256.New, block: des.NewTripleDESCipher, mac: sha1.New}, 0x000a, 0x0016, 0xc008, 0xc012)
	return all
}()
