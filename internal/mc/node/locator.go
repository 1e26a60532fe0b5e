package node

import (
	"context"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/mc/gateway"
	"github.com/eslp/eslp/internal/mc/location"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/profile"
	"github.com/eslp/eslp/mlp"
)

// askTime leaves room, within location.LocateTimeout, to ask about a second device.
const askTime = 12 * time.Second

// locator asks the E-SLP where a user's handset is or, failing that, their gateway.
type locator struct {
	eslp      mlp.Client
	fresh     time.Duration
	directory *profile.Directory
	gateways  *gateway.Server
}

// Locate implements location.Locator.
func (l locator) Locate(ctx context.Context, id mcxml.ID) (mcxml.Location, error) {
	failure := location.ErrNoHandset
	if user := l.directory.User(id); user != nil && user.Handset != (profile.Handset{}) {
		found, err := l.ask(ctx, user.Handset)
		if failure = err; err == nil {
			return found, nil
		}
	}
	gateways, err := l.gateways.GatewaysOf(ctx, id)
	if err != nil {
		return mcxml.Location{}, err
	}
	for _, g := range gateways {
		if g.Handset == (profile.Handset{}) {
			continue
		}
		found, err := l.ask(ctx, g.Handset)
		if failure = err; err == nil {
			return found.Nearby(g.Reach, mcxml.SourceESLPGateway), nil
		}
	}
	return mcxml.Location{}, failure
}

func (l locator) ask(ctx context.Context, h profile.Handset) (mcxml.Location, error) {
	target := mlp.Target{Address: h.IP}
	switch {
	case h.MSISDN != "":
		target.IDs = []mlp.MSID{{Type: mlp.MSISDN, Value: h.MSISDN}}
	case h.IMSI != "":
		target.IDs = []mlp.MSID{{Type: mlp.IMSI, Value: h.IMSI}}
	default:
		target.IDs = []mlp.MSID{mlp.AddressMSID(h.IP)}
	}
	position, err := l.eslp.LocateOne(ctx, mlp.Request{Targets: []mlp.Target{target}, QoP: mlp.QoP{QoP: geo.QoP{Delay: askTime, MaxAge: l.fresh / 2}}})
	return mcxml.LocationOf(position.Fix, mcxml.SourceESLP), err
}
