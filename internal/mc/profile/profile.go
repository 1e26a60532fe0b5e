// Package profile holds what an organisation has provisioned for its users and
// gateways. It stands where the configuration and key management servers would.
package profile

import (
	"net/netip"
	"slices"
	"sync/atomic"

	"github.com/eslp/eslp/internal/mc/csk"
	"github.com/eslp/eslp/internal/mc/mcxml"
)

// User is a user's profile.
type User struct {
	ID   mcxml.ID
	Keys csk.Keyring
	// Protection is what the user's location requests must have.
	Protection csk.Protection
	Handset    Handset
	// Notify lists the users who may be told where this one is.
	Notify []mcxml.ID
	// Cancellers lists the other users who may cancel this one's alert.
	Cancellers []mcxml.ID
	Access     []Access
}

// Access lets a user reach one service through gateways.
type Access struct {
	// ID is the GW MC service ID, which indicates the service.
	ID mcxml.ID `key:"id"`
	// Gateways lists those that may be used.
	Gateways []mcxml.ID `key:"gateways"`
}

// Gateway is a gateway UE.
type Gateway struct {
	ID      mcxml.ID `key:"id"`
	Handset Handset  `key:"handset"`
	// Reach is how far from the gateway its clients can be, in metres.
	Reach float64 `key:"reach"`
}

// Handset is how the E-SLP knows a device.
type Handset struct {
	MSISDN string     `key:"msisdn"`
	IMSI   string     `key:"imsi"`
	IP     netip.Addr `key:"ip"`
}

// Directory finds profiles. It is safe for concurrent use.
type Directory struct{ current atomic.Pointer[index] }

type index struct {
	users    map[mcxml.ID]*User
	gateways map[mcxml.ID]Gateway
	// holders finds the user of a GW MC service ID.
	holders map[mcxml.ID]*User
}

// NewDirectory returns a directory of profiles, which must not change afterwards.
func NewDirectory(users []User, gateways []Gateway) *Directory {
	d := new(Directory)
	d.Replace(users, gateways)
	return d
}

// Replace puts other profiles in force.
func (d *Directory) Replace(users []User, gateways []Gateway) {
	next := &index{users: map[mcxml.ID]*User{}, gateways: map[mcxml.ID]Gateway{}, holders: map[mcxml.ID]*User{}}
	for _, u := range users {
		next.users[u.ID] = &u
		for _, a := range u.Access {
			next.holders[a.ID] = &u
		}
	}
	for _, g := range gateways {
		next.gateways[g.ID] = g
	}
	d.current.Store(next)
}

// User returns a user's profile, or nil.
func (d *Directory) User(id mcxml.ID) *User { return d.current.Load().users[id] }

// Gateway returns a gateway's profile.
func (d *Directory) Gateway(id mcxml.ID) (Gateway, bool) {
	g, ok := d.current.Load().gateways[id]
	return g, ok
}

// Access returns whose a GW MC service ID is, and what it allows.
func (d *Directory) Access(id mcxml.ID) (user mcxml.ID, access Access, ok bool) {
	u := d.current.Load().holders[id]
	if u == nil {
		return "", Access{}, false
	}
	return u.ID, u.Access[slices.IndexFunc(u.Access, func(a Access) bool { return a.ID == id })], true
}

// MayWatch reports whether watcher may be told where user is.
func (d *Directory) MayWatch(watcher, user mcxml.ID) bool {
	u := d.User(user)
	return u != nil && slices.Contains(u.Notify, watcher)
}

// MayCancel reports whether canceller may end the emergency state of user.
func (d *Directory) MayCancel(canceller, user mcxml.ID) bool {
	u := d.User(user)
	return canceller == user || u != nil && slices.Contains(u.Cancellers, canceller)
}
