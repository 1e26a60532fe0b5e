package ulp

import (
	"crypto/hmac"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/binary"
	"hash"
)

// InitHashSHA256 returns the ver of an encoded SUPL INIT as SUPL 2 defines it:
// the first 64 bits of its HMAC, keyed with the SLP's FQDN.
func InitHashSHA256(fqdn string, suplInit []byte) Ver { return initHash(sha256.New, fqdn, suplInit) }

// InitHashSHA1 is InitHashSHA256 with the hash of SUPL 1.
func InitHashSHA1(fqdn string, suplInit []byte) Ver { return initHash(sha1.New, fqdn, suplInit) }

func initHash(newHash func() hash.Hash, fqdn string, suplInit []byte) Ver {
	mac := hmac.New(newHash, []byte(fqdn))
	mac.Write(suplInit)
	return binary.BigEndian.Uint64(mac.Sum(nil))
}
