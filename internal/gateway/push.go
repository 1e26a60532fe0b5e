package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/eslp/eslp/internal/records"
	"github.com/eslp/eslp/internal/xmlio"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/slp"
)

// Push says where an agent takes reports. Nothing is sent anywhere else.
type Push struct {
	// URLs are those that a pushaddr may name. The first, or else Emerep, is for
	// an asynchronous request that names none.
	URLs []string
	// Emerep receives the result of each SET-initiated emergency session, in
	// MLP Version: 3.5 by default.
	Emerep, Version string
	// ID and Password log in to the agent, unless a pushaddr has its own.
	ID, Password string
}

type pushTargets struct {
	allowed     []*url.URL
	version     mlp.Version
	credentials mlp.Credentials
}

func newPushTargets(cfg Push) (p pushTargets, errs []error) {
	p.credentials = mlp.Credentials{ID: cfg.ID, Password: cfg.Password}
	allow := func(key, text string) {
		if u, err := parseURL(text); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", key, err))
		} else {
			p.allowed = append(p.allowed, u)
		}
	}
	for i, text := range cfg.URLs {
		allow(fmt.Sprintf("push.urls[%d]", i), text)
	}
	if cfg.Emerep != "" {
		allow("push.emerep", cfg.Emerep)
	}
	var err error
	if p.version, err = mlp.ParseVersion(cmp.Or(cfg.Version, string(mlp.V35))); err != nil {
		errs = append(errs, fmt.Errorf("push.version: %q is not a version from 3.1 to 3.5", cfg.Version))
	}
	if cfg.ID == "" && cfg.Password != "" {
		errs = append(errs, errors.New("push.password needs push.id"))
	}
	return p, errs
}

// allows lets an agent add a query of its own to an address that has none.
func (p pushTargets) allows(text string) bool {
	u, err := parseURL(text)
	return err == nil && slices.ContainsFunc(p.allowed, func(a *url.URL) bool {
		return a.Scheme == u.Scheme && strings.EqualFold(a.Host, u.Host) &&
			cmp.Or(a.EscapedPath(), "/") == cmp.Or(u.EscapedPath(), "/") &&
			(a.RawQuery == "" || a.RawQuery == u.RawQuery)
	})
}

// choose returns where an asynchronous request's reports go, if anywhere.
func (p pushTargets) choose(asked mlp.PushAddress) (mlp.PushAddress, *mlp.Error) {
	switch {
	case asked.URL != "" && !p.allows(asked.URL):
		return asked, mlp.Errorf(mlp.ElementValueNotSupported, "pushaddr: the url is not one that is configured for this client")
	case asked.URL == "" && len(p.allowed) > 0:
		asked.URL = p.allowed[0].String()
	}
	asked.Credentials = cmp.Or(asked.Credentials, p.credentials)
	return asked, nil
}

// Report pushes the result of a SET-initiated emergency session to each agent
// that takes emerep. A session that was shed, or only asked for a location URI,
// has no result.
func (g *Gateway) Report(r slp.Record) {
	if r.Service != slp.Emergency || r.Outcome == slp.OutcomeOverloaded || r.Outcome == slp.OutcomeURI {
		return
	}
	for _, a := range g.agents.Load().all {
		if a.Push.Emerep == "" {
			continue
		}
		report := mlp.Report{
			Format: mlp.Format{Version: a.push.version}, Client: a.push.credentials,
			Positions: []mlp.Position{reportedPosition(&r)},
		}
		g.background.start(func(context.Context) { g.push(a, a.Push.Emerep, report) })
	}
}

func reportedPosition(r *slp.Record) mlp.Position {
	p := mlp.Position{Unverified: !r.Verified, Target: mlp.Target{TransID: r.ID}}
	if !r.Target.ID.IsZero() || !r.Target.Address.IsValid() {
		p.Target.IDs = append(p.Target.IDs, MSID(r.Target.ID))
	}
	if r.Target.Address.IsValid() {
		p.Target.IDs = slices.Compact(append(p.Target.IDs, mlp.AddressMSID(r.Target.Address)))
	}
	if r.Fix != nil {
		p.Fix, p.QoSNotMet = *r.Fix, r.Fix.Contradicted
	} else {
		p.Err = &mlp.Error{Code: mlp.PositionMethodFailure, Info: r.Cause}
	}
	if r.Radio != nil {
		serving, _ := r.Radio.Serving()
		p.ServingCell = serving.Cell
	}
	return p
}

func (g *Gateway) push(to *agent, url string, report mlp.Report) {
	if err := g.cfg.Outbox.Add(records.Push{Agent: to.ID, URL: url, Body: report.AppendXML(nil)}); err != nil {
		g.warnings.warn("a report for an agent is lost", "agent", to.ID, "error", err)
	}
}

// DeliverPush makes one attempt at a push from the outbox. It checks the
// address again, since the push may be older than the configuration.
func (g *Gateway) DeliverPush(ctx context.Context, p records.Push) error {
	if a := g.agents.Load().byID[p.Agent]; a == nil || !a.push.allows(p.URL) {
		return fmt.Errorf("%w: its address is no longer configured for the agent", records.ErrUndeliverable)
	}
	resp, err := xmlio.Post(ctx, g.pushClient.Load(), p.URL, p.Body)
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		return wrapped.Err // the URL's query may name the caller
	} else if err != nil {
		return err
	}
	defer resp.Body.Close()
	const worthReading = 64 << 10 // to keep the connection
	_, _ = io.CopyN(io.Discard, resp.Body, worthReading)
	if resp.StatusCode < http.StatusOK || resp.StatusCode >= http.StatusMultipleChoices {
		return fmt.Errorf("the agent answered HTTP %d", resp.StatusCode)
	}
	return nil
}
