package slp

import (
	"cmp"
	"slices"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/supl3"
	"github.com/eslp/eslp/ulp"
)

// A caller is the handset of a SET-initiated session.
type caller struct {
	waiter
	target Target
	// proof is empty if target is only a claim. Otherwise proven holds every
	// identity that the handset is known to have.
	proof  Proof
	proven []ulp.Identity
	store  storeCalls
}

// newCaller verifies the sender of SUPL START. A certificate or PSK outweighs
// whatever the handset claims.
func (e *Engine) newCaller(pdu *ulp.PDU, peer *Peer) *caller {
	now, qop := time.Now(), pdu.Message.SUPLSTART.QoP.Geo()
	qop.Horizontal = cmp.Or(qop.Horizontal, e.cfg.Accuracy)
	c := &caller{
		waiter: waiter{qop: qop, since: now, deadline: e.cfg.answerBy(now, time.Time{}, qop)},
		target: Target{ID: pdu.SessionID.SETSessionID.SETID.Identity(), Address: peer.Address.Addr().Unmap().WithZone("")},
		store:  e.newStoreCalls(),
	}
	if len(peer.Identities) > 0 && peer.Proof != "" {
		c.proof, c.proven = peer.Proof, peer.Identities
		if !slices.Contains(c.proven, c.target.ID) {
			c.target.ID = c.proven[0]
		}
	} else if e.addresses.isBound(c.target, now) {
		c.proof, c.proven = ProofAddress, []ulp.Identity{c.target.ID}
	}
	return c
}

// findPrevious looks for a verified handset's stored position, if that meets its QoP.
func (c *caller) findPrevious() {
	if last := c.store.lastFix(c.target.ID); last != nil && c.satisfiedBy(last.Fix, c.store.engine.cfg.Timers.PreviousAge) {
		c.previous = &last.Fix
	}
}

// openSession begins a SET-initiated session, or records why it is refused.
func (e *Engine) openSession(pdu *ulp.PDU, peer *Peer) *session {
	c := e.newCaller(pdu, peer)
	s := &session{engine: e, caller: c, m: machine{
		cfg: &e.cfg, origin: SETInitiated, start: c.since, waiters: []*waiter{&c.waiter}, target: c.target, proof: c.proof,
	}}
	e.mu.Lock()
	roomy := e.hasRoomLocked(c.share()) // work that will be shed must not load the store
	e.mu.Unlock()
	if roomy && c.proof != "" && pdu.Message.SUPLSTART.QoP != nil {
		c.findPrevious()
	}
	e.mu.Lock()
	refusal := e.registerLocked(s, c.share())
	e.mu.Unlock()
	if refusal == "" {
		return s
	}
	e.incident(IncidentShed)
	c.answer = *refused(refusal)
	c.saveRecord()
	return nil
}

func (c *caller) share() share {
	if c.proof == "" {
		return shareSheddable
	}
	return shareVerified
}

// settle keeps and reports the result of a SET-initiated session. It returns
// what to add to end, which is nil if the handset has gone.
func (e *Engine) settle(c *caller, wantsURI bool, end *ulp.SUPLEND) (more *supl3.Additions) {
	if wantsURI && end != nil && !end.StatusCode.Present {
		more, end.StatusCode = c.issueURI()
	} else if c.answer.fresh && !wantsURI {
		for _, id := range c.proven {
			c.store.saveLastFix(id, c.answer.fix)
		}
	}
	r := c.saveRecord()
	if reporter := e.cfg.Reporter; reporter != nil {
		e.guard(func() { reporter.Report(r) })
	}
	return more
}

func (c *caller) saveRecord() Record {
	r := c.answer.record(c.since, c.qop)
	r.Origin, r.Target, r.Verified, r.Proof = SETInitiated, c.target, c.proof != "", c.proof
	c.store.saveRecord(&r)
	return r
}

// issueURI gives an unverified handset a URI for what it has just reported, and
// never for the subscriber that it claims to be.
func (c *caller) issueURI() (*supl3.Additions, status) {
	u, a := URI{Target: c.target}, &c.answer
	if c.proof == "" {
		if !a.fix.Valid() {
			return nil, failure(ulp.StatusPosMethodFailure)
		}
		u.Snapshot = new(a.fix)
	}
	uri, expires, err := c.store.issueURI(u)
	if a.err = err; err != nil {
		return nil, failure(ulp.StatusVer2ServiceNotSupported)
	}
	set := &supl3.LocationURISet{URIs: []asn1per.Text{asn1per.Text(uri)}, Expires: asn1per.NewUTCTime(expires)}
	return &supl3.Additions{LocationURISet: set}, status{}
}

// isSubscriber is false for an address, which anyone behind it could claim.
func isSubscriber(id ulp.Identity) bool { return !id.IsZero() && id.Kind != ulp.KindIP }

// provesAnother reports whether peer is known to be someone other than id: it
// proved identities of that kind, and id is not among them.
func provesAnother(peer *Peer, id ulp.Identity) bool {
	sameKind := func(p ulp.Identity) bool { return p.Kind == id.Kind }
	return slices.ContainsFunc(peer.Identities, sameKind) && !slices.Contains(peer.Identities, id)
}
