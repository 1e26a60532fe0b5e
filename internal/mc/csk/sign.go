package csk

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"

	"github.com/beevik/etree"
	dsig "github.com/russellhaering/goxmldsig"
	"github.com/russellhaering/goxmldsig/etreeutils"
)

const (
	nsSignature  = "http://www.w3.org/2000/09/xmldsig#"
	enveloped    = nsSignature + "enveloped-signature"
	hmacSHA256   = "http://www.w3.org/2001/04/xmldsig-more#hmac-sha256"
	digestSHA256 = nsEncryption + "sha256"

	exclusiveC14N = string(dsig.CanonicalXML10ExclusiveAlgorithmId)
	inclusiveC14N = string(dsig.CanonicalXML10RecAlgorithmId)
	c14N11        = string(dsig.CanonicalXML11AlgorithmId)
)

func isSignature(el *etree.Element) bool { return is(el, nsSignature, "Signature") }

// canonical serialises el with the namespaces it inherits, leaving it unchanged.
func canonical(el *etree.Element, algorithm string) ([]byte, error) {
	var c dsig.Canonicalizer
	switch algorithm {
	case exclusiveC14N:
		c = dsig.MakeC14N10ExclusiveCanonicalizerWithPrefixList("")
	case inclusiveC14N:
		c = dsig.MakeC14N10RecCanonicalizer()
	case c14N11:
		c = dsig.MakeC14N11Canonicalizer()
	default:
		return nil, errors.New("canonicalisation must be exclusive, 1.0 or 1.1, without comments")
	}
	scope, err := etreeutils.NSBuildParentContext(el)
	if err != nil {
		return nil, err
	}
	detached, err := etreeutils.NSDetatch(scope, el)
	if err != nil {
		return nil, err
	}
	return c.Canonicalize(detached)
}

// sign appends an enveloped signature to root.
func (k *Key) sign(root *etree.Element) error {
	document, err := canonical(root, exclusiveC14N)
	if err != nil {
		return err
	}
	digest := sha256.Sum256(document)

	signature := root.CreateElement("Signature")
	signature.CreateAttr("xmlns", nsSignature)
	info := signature.CreateElement("SignedInfo")
	addAlgorithm(info, "CanonicalizationMethod", exclusiveC14N)
	addAlgorithm(info, "SignatureMethod", hmacSHA256)
	reference := info.CreateElement("Reference")
	reference.CreateAttr("URI", "")
	transforms := reference.CreateElement("Transforms")
	addAlgorithm(transforms, "Transform", enveloped)
	addAlgorithm(transforms, "Transform", exclusiveC14N)
	addAlgorithm(reference, "DigestMethod", digestSHA256)
	reference.CreateElement("DigestValue").SetText(base64.StdEncoding.EncodeToString(digest[:]))

	signed, err := canonical(info, exclusiveC14N)
	if err != nil {
		return err
	}
	signature.CreateElement("SignatureValue").SetText(base64.StdEncoding.EncodeToString(mac(k.integrity[:], signed)))
	signature.CreateElement("KeyInfo").CreateElement("KeyName").SetText(k.Name())
	return nil
}

// verify checks the signature and removes it. It accepts only a signature over
// the whole document, so whatever is read afterwards was signed.
func (r Keyring) verify(root, signature *etree.Element) (*Key, error) {
	if signature.Parent() != root {
		return nil, errors.New("the signature must be a child of the root element")
	}
	info := descend(signature, nsSignature, "SignedInfo")
	if info == nil || algorithm(descend(info, nsSignature, "SignatureMethod")) != hmacSHA256 {
		return nil, errors.New("SignatureMethod must be " + hmacSHA256)
	}
	key, err := r.named(signature)
	if err != nil {
		return nil, err
	}
	signed, err := canonical(info, algorithm(descend(info, nsSignature, "CanonicalizationMethod")))
	if err != nil {
		return nil, err
	}
	// The whole MAC is compared, whatever an HMACOutputLength asks for.
	value, _ := octets(descend(signature, nsSignature, "SignatureValue"))
	if !hmac.Equal(value, mac(key.integrity[:], signed)) {
		return nil, errors.New("the signature was altered or made with another key")
	}
	c14n, want, err := readReference(info)
	if err != nil {
		return nil, err
	}
	root.RemoveChild(signature)
	document, err := canonical(root, c14n)
	if err != nil {
		return nil, err
	}
	if digest := sha256.Sum256(document); !hmac.Equal(digest[:], want) {
		return nil, errors.New("the document was altered after signing")
	}
	return key, nil
}

func readReference(info *etree.Element) (c14n string, digest []byte, err error) {
	reference := descend(info, nsSignature, "Reference")
	if reference == nil || reference.SelectAttrValue("URI", "") != "" {
		return "", nil, errors.New(`there must be one Reference, with URI=""`)
	}
	if algorithm(descend(reference, nsSignature, "DigestMethod")) != digestSHA256 {
		return "", nil, errors.New("DigestMethod must be " + digestSHA256)
	}
	var steps []*etree.Element
	if transforms := descend(reference, nsSignature, "Transforms"); transforms != nil {
		steps = transforms.ChildElements()
	}
	if len(steps) == 0 || len(steps) > 2 || algorithm(steps[0]) != enveloped {
		return "", nil, errors.New("the transforms must be enveloped-signature, then at most a canonicalisation")
	}
	c14n = inclusiveC14N
	if len(steps) == 2 {
		c14n = algorithm(steps[1])
	}
	digest, _ = octets(descend(reference, nsSignature, "DigestValue"))
	return c14n, digest, nil
}
