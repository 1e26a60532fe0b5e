package slp

import (
	"context"
	"errors"
	"net"
	"os"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/supl3"
	"github.com/eslp/eslp/ulp"
)

// ServeConn speaks ULP on conn, a byte stream, until it or ctx ends, and closes it.
func (e *Engine) ServeConn(ctx context.Context, conn net.Conn, peer Peer) {
	l := &link{engine: e, conn: conn, peer: peer, closeAt: time.Now().Add(e.cfg.Limits.Idle)}
	l.frames = ulp.NewFrameReader(l)
	e.mu.Lock()
	closed := e.closed
	e.links[l] = struct{}{}
	e.mu.Unlock()
	if !closed {
		stop := context.AfterFunc(ctx, l.close)
		e.guard(func() { l.serve(ctx) })
		stop()
	}
	l.tellAll(disconnected{})
	l.close()

	e.mu.Lock()
	defer e.mu.Unlock()
	delete(e.links, l)
	e.signalIfIdleLocked()
}

// Decoded PDUs keep their storage, so a connection has one only while it needs it.
var decoders = sync.Pool{New: func() any { return new(ulp.PDU) }}

func (l *link) serve(ctx context.Context) {
	for l.refusals < maxRefusals {
		frame, err := l.next()
		if err != nil {
			l.onReadError(err)
			return
		}
		pdu := decoders.Get().(*ulp.PDU)
		l.onFrame(ctx, &arrival{frame: frame, pdu: pdu})
		decoders.Put(pdu)
	}
}

func (l *link) onReadError(err error) {
	switch {
	case errors.Is(err, ulp.ErrFrameLength):
		l.onUndecodable(&arrival{frame: l.frames.Buffered(), pdu: new(ulp.PDU), undecodable: true})
	case errors.Is(err, os.ErrDeadlineExceeded) && (len(l.frames.Buffered()) > 0 || !l.served):
		l.engine.incident(IncidentIdle)
	}
}

func (l *link) tellAll(ev event) (told bool) {
	live, _ := l.held(new([maxSessionsPerLink]*session))
	for _, s := range live {
		s.dispatch(ev, nil)
	}
	return len(live) > 0
}

// An arrival is one frame from the handset. If it is undecodable, pdu holds at
// most its session id.
type arrival struct {
	frame       []byte
	pdu         *ulp.PDU
	more        *supl3.Additions
	undecodable bool
	observed    bool
}

// version returns the major version, which every release has in the same place.
func (a *arrival) version() uint8 {
	if len(a.frame) < ulp.MinFrame {
		return 0
	}
	return a.frame[2]
}

func (l *link) onFrame(ctx context.Context, a *arrival) {
	l.served = true
	var err error
	if a.more, err = supl3.Unmarshal(a.frame, a.pdu); err != nil {
		a.undecodable = true
		salvage(a.frame, a.pdu)
	}
	switch {
	case !l.speaks(a):
		l.onOtherVersion(a)
	case a.undecodable:
		l.onUndecodable(a)
	default:
		l.route(ctx, a)
	}
}

// speaks reports whether a is of a version that is served. What does not decode
// as our provisional version 3 may be OMA's, whose sender can fall back on 2.
func (l *link) speaks(a *arrival) bool {
	v := a.version()
	return v > 0 && v <= l.engine.cfg.highestVersion() && (v != supl3.Version || !a.undecodable)
}

func (l *link) onOtherVersion(a *arrival) {
	l.engine.incident(IncidentVersion)
	if s := l.own(a.pdu); s != nil {
		l.note(a, s)
		s.dispatch(aborted{causeVersion, ulp.StatusVersionNotSupported}, nil)
		return
	}
	l.refuse(a, ulp.StatusVersionNotSupported)
}

func (l *link) onUndecodable(a *arrival) {
	l.engine.incident(IncidentUndecodable)
	l.note(a, l.own(a.pdu))
	if !l.tellAll(aborted{causeUndecodable, ulp.StatusProtocolError}) {
		l.refuse(a, ulp.StatusProtocolError)
	}
}

// own returns the session on this connection that pdu names, or nil.
func (l *link) own(pdu *ulp.PDU) *session {
	ours, theirs := pdu.SessionID.SLPSessionID, pdu.SessionID.SETSessionID
	live, _ := l.held(new([maxSessionsPerLink]*session))
	for _, s := range live {
		// Only this goroutine sets the setID of a session that it holds.
		both := theirs != nil && s.m.setID != nil
		same := both && theirs.SessionID == s.m.setID.SessionID
		if ours == nil && same && s.m.origin == SETInitiated || ours != nil && ours.SessionID == s.m.id && (same || !both) {
			return s
		}
	}
	return nil
}

func (l *link) route(ctx context.Context, a *arrival) {
	msg, id := &a.pdu.Message, a.pdu.SessionID.SLPSessionID
	if s := l.own(a.pdu); s != nil {
		l.deliver(a, s)
		return
	}
	live, finished := l.held(new([maxSessionsPerLink]*session))
	switch {
	case msg.SUPLTRIGGEREDSTART != nil, msg.SUPLSETINIT != nil, locatesForOthers(msg.SUPLSTART):
		l.engine.incident(IncidentUnexpected)
		l.refuse(a, ulp.StatusVer2ServiceNotSupported)
	case msg.SUPLSTART == nil && msg.SUPLPOSINIT == nil && msg.SUPLPOS == nil && msg.SUPLEND == nil:
		l.engine.incident(IncidentUnexpected)
		l.refuse(a, ulp.StatusUnexpectedMessage)
	case len(live) == maxSessionsPerLink, l.starts == maxStarts && msg.SUPLSTART != nil:
		l.engine.incident(IncidentShed)
		l.refuse(a, ulp.StatusResourceShortage)
	case id == nil && msg.SUPLSTART != nil && a.pdu.SessionID.SETSessionID != nil:
		l.onStart(a)
	case id == nil || msg.SUPLSTART != nil:
		l.engine.incident(IncidentUnknownSession)
		l.refuse(a, ulp.StatusInvalidSessionID)
	case id.SessionID == finished && msg.SUPLPOSINIT == nil:
		// It crossed our SUPL END, and the connection is about to close.
	default:
		l.onAnswer(ctx, a, id.SessionID, len(live) == 0)
	}
}

func locatesForOthers(start *ulp.SUPLSTART) bool {
	return start != nil && start.Ver2SUPLSTARTExtension != nil && start.Ver2SUPLSTARTExtension.ThirdParty != nil
}

func (l *link) onStart(a *arrival) {
	l.starts++
	s := l.engine.openSession(a.pdu, &l.peer)
	if s == nil {
		l.refuse(a, ulp.StatusResourceShortage)
		return
	}
	s.mu.Lock()
	if s.m.state == created { // unless the engine closed just now
		s.link = l
		l.hold(s)
	}
	s.mu.Unlock()
	l.deliver(a, s)
}

// onAnswer takes a PDU that should answer a SUPL INIT, of this node or another.
func (l *link) onAnswer(ctx context.Context, a *arrival, id SessionID, free bool) {
	e := l.engine
	canRelay := free && e.cfg.Cluster != nil && !l.peer.Relayed && a.pdu.Message.SUPLPOS == nil
	switch s := e.paged(id); {
	case s == nil:
		l.onUnknownSession(ctx, a, id, canRelay)
	case canRelay && l.seemsAnother(a.pdu, s.m.target) && l.relay(ctx, a, id, briefSearch):
	case l.deliver(a, s).accepted && s.m.service == Emergency:
		l.protect()
	}
}

// onUnknownSession counts only wrong ids as guesses, and serves a right one even
// from a source over the limit: behind a carrier's NAT it may be a caller.
func (l *link) onUnknownSession(ctx context.Context, a *arrival, id SessionID, canRelay bool) {
	e, source, search := l.engine, l.peer.Address.Addr(), fullSearch
	if e.guesses.exhausted(source, time.Now()) {
		search = briefSearch
	}
	switch {
	case canRelay && l.relay(ctx, a, id, search):
	case e.guesses.allow(source, time.Now()):
		e.incident(IncidentUnknownSession)
		l.refuse(a, ulp.StatusInvalidSessionID)
	default:
		e.incident(IncidentGuessLimit)
		l.refuse(a, ulp.StatusResourceShortage)
		l.refusals = maxRefusals
	}
}

func (l *link) deliver(a *arrival, s *session) step {
	l.note(a, s)
	out := s.dispatch(received{pdu: a.pdu, more: a.more, peer: &l.peer}, l)
	if code, ok := out.refusal.Get(); ok {
		l.refuseIn(s, a, code)
	}
	return out
}

func (l *link) refuse(a *arrival, code ulp.StatusCode) { l.refuseIn(nil, a, code) }

// refuseIn answers a with SUPL END, on behalf of s if that is not nil. Only a
// wrong hash is reason to answer SUPL END with another.
func (l *link) refuseIn(s *session, a *arrival, code ulp.StatusCode) {
	l.note(a, s)
	l.refusals++
	l.closeSoon()
	if !a.undecodable && a.pdu.Message.SUPLEND != nil && code != ulp.StatusAuthSUPLInitFailure {
		return
	}
	version := a.version()
	if !l.speaks(a) {
		version = 2
	}
	if version == 1 && code == ulp.StatusVer2ServiceNotSupported {
		code = ulp.StatusUnexpectedMessage
	}
	end := ulp.Message{SUPLEND: &ulp.SUPLEND{StatusCode: failure(code)}}
	l.queue(&ulp.PDU{Version: ulp.Version{Maj: version}, SessionID: a.pdu.SessionID, Message: end}, nil, s)
	l.flush()
}

// note shows the Observer an arrival, once.
func (l *link) note(a *arrival, s *session) {
	if a.observed {
		return
	}
	a.observed = true
	name := a.pdu.Message.Name()
	if a.undecodable {
		name = "undecodable"
	}
	l.observe(Message{FromHandset: true, Name: name, PDU: a.frame}, a.pdu, s)
}
