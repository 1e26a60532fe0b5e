package node

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/mc/csk"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/profile"
	"github.com/eslp/eslp/ulp"
)

// User is a user's profile as an operator writes it.
type User struct {
	ID   mcxml.ID `key:"id"`
	Keys []Key    `key:"keys"`
	// Protection is by default both for a user with keys, and none otherwise.
	Protection *csk.Protection  `key:"protection"`
	Handset    profile.Handset  `key:"handset"`
	Notify     []mcxml.ID       `key:"notify"`
	Cancellers []mcxml.ID       `key:"cancellers"`
	Access     []profile.Access `key:"access"`
}

// Key is a CSK in hex, with its CSK-ID.
type Key struct {
	ID  string `key:"id"`
	CSK string `key:"csk"`
}

// Profile derives the user's keys.
func (u User) Profile() (profile.User, error) {
	p := profile.User{ID: u.ID, Handset: u.Handset, Notify: u.Notify, Cancellers: u.Cancellers, Access: u.Access}
	for _, k := range u.Keys {
		id, idErr := strconv.ParseUint(k.ID, 0, 32)
		secret, secretErr := hex.DecodeString(k.CSK)
		key, err := csk.Derive(secret, uint32(id), string(u.ID))
		if errors.Join(idErr, secretErr, err) != nil {
			return p, errors.New("a key needs an id such as 0x20000001, and a csk of 32 hexadecimal digits")
		}
		p.Keys, p.Protection = append(p.Keys, key), csk.Both
	}
	if u.Protection != nil {
		p.Protection = *u.Protection
	}
	if p.Protection != csk.None && p.Keys == nil {
		return p, errors.New("protection needs keys")
	}
	return p, nil
}

func (m MC) profiles() (users []profile.User, _ error) {
	var p config.Problems
	gateways, taken := map[mcxml.ID]bool{}, map[mcxml.ID]bool{"": true}
	for i, g := range m.Gateways {
		if g.ID == "" || gateways[g.ID] || g.Reach < 0 || g.Reach == 0 && g.Handset != (profile.Handset{}) {
			p.Addf("mc.gateways[%d] needs an id of its own and, with a handset, its reach in metres", i)
		}
		gateways[g.ID] = true
		p.Add(fmt.Sprintf("mc.gateways[%d].handset", i), checkHandset(g.Handset))
	}
	accessIDs := map[mcxml.ID]bool{}
	for i, u := range m.Users {
		name := fmt.Sprintf("mc.users[%d]", i)
		if taken[u.ID] {
			p.Addf("%s needs an id of its own", name)
			continue
		}
		taken[u.ID] = true
		user, err := u.Profile()
		p.Add(name, err)
		p.Add(name+".handset", checkHandset(u.Handset))
		users = append(users, user)
		for _, a := range u.Access {
			if _, ok := a.ID.Service(); !ok || accessIDs[a.ID] {
				p.Addf("%s.access: each needs an id of its own whose domain starts with the service, as sip:alice@mcptt.example.org does", name)
			}
			if accessIDs[a.ID] = true; slices.ContainsFunc(a.Gateways, func(id mcxml.ID) bool { return !gateways[id] }) {
				p.Addf("%s.access: a gateway is not in mc.gateways", name)
			}
		}
	}
	for i, u := range m.Users {
		// Only a user with a profile can ask for notifications, so any other is a slip.
		if j := slices.IndexFunc(u.Notify, func(id mcxml.ID) bool { return !taken[id] }); j >= 0 {
			p.Addf("mc.users[%d].notify[%d] is not in mc.users", i, j)
		}
	}
	return users, p.Err()
}

// checkHandset finds now what the E-SLP would refuse in an emergency.
func checkHandset(h profile.Handset) error {
	for kind, number := range map[ulp.IdentityKind]string{ulp.KindMSISDN: h.MSISDN, ulp.KindIMSI: h.IMSI} {
		if _, err := ulp.NewIdentity(kind, number); number != "" && err != nil {
			return fmt.Errorf("%s must be up to 16 digits, with no spaces or hyphens", kind)
		}
	}
	return nil
}
