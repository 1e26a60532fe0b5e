package slp

import (
	"context"
	"crypto/rand"
	"fmt"
	"time"

	"github.com/eslp/eslp/geo"
)

// IssueURI returns a location URI for req's target, and when it expires.
func (e *Engine) IssueURI(ctx context.Context, req Request) (uri string, expires time.Time, err error) {
	if err := ctx.Err(); err != nil {
		return "", time.Time{}, err
	}
	e.enter(&e.requests)
	defer e.leave(&e.requests)
	in := e.newInquiry(req)
	a := refused(causeNoTarget)
	if !in.Target.ID.IsZero() {
		e.assign(in.Target, in.since)
		a = &answer{cause: causeURI}
		uri, expires, a.err = in.store.issueURI(URI{Agent: in.Agent, Service: in.Service, Target: in.Target})
	}
	_, err = in.close(a)
	return uri, expires, err
}

func (c *storeCalls) issueURI(u URI) (uri string, expires time.Time, err error) {
	cfg := &c.engine.cfg
	if cfg.URIPrefix == "" {
		return "", time.Time{}, fmt.Errorf("%w: location URIs have no base URL", ErrInternal)
	}
	u.Token, u.Issued = rand.Text(), time.Now()
	u.Expires = u.Issued.Add(cfg.Timers.URI)
	if !c.call(c.forRecord(), func(ctx context.Context, s Store) error { return s.SaveURI(ctx, u) }) {
		return "", time.Time{}, fmt.Errorf("%w: the location URI could not be stored", ErrInternal)
	}
	return cfg.URIPrefix + u.Token, u.Expires, nil
}

// Dereference answers for the location URI that ends in token. Use Current for
// dispatch quality and LastOrCurrent for routing. The Result for a URI that was
// issued to an unverified handset names no Target.
func (e *Engine) Dereference(ctx context.Context, token string, kind LocationType, qop geo.QoP) (Result, error) {
	e.enter(&e.requests)
	defer e.leave(&e.requests)
	store := e.newStoreCalls()
	var u URI
	var found bool
	ok := store.call(store.forRecord(), func(ctx context.Context, s Store) (err error) {
		u, found, err = s.URI(ctx, token)
		return err
	})
	switch {
	case !ok:
		return Result{}, fmt.Errorf("%w: the store of location URIs did not answer", ErrInternal)
	case !found || !time.Now().Before(u.Expires):
		return Result{}, ErrUnknownURI
	}
	in := e.newInquiry(Request{Agent: u.Agent, Service: u.Service, Target: u.Target, Type: kind, QoP: qop})
	in.store, in.byURI, in.claimed = store, true, u.Snapshot != nil
	if in.claimed {
		return in.close(previousAnswer(u.Snapshot))
	}
	in.Target.Address = e.addresses.follow(in.Target, u.Issued)
	return in.close(in.resolve(ctx))
}
