package slp

import (
	"context"
	"io"
	"net"
	"slices"
	"time"

	"github.com/eslp/eslp/ulp"
)

// How long other nodes have to say that a session is theirs. A full search
// outlasts the loss of a NATS server, and fits inside the handset's UT2.
const (
	fullSearch  = 5 * time.Second
	briefSearch = 250 * time.Millisecond
)

// seemsAnother reports whether both the sender's claim and its address differ
// from the target's. Two nodes can draw the same session id, so in a cluster
// the others are asked first; a claim alone never turns a handset away.
func (l *link) seemsAnother(pdu *ulp.PDU, target Target) bool {
	set := pdu.SessionID.SETSessionID
	if set == nil || sourceOf(l.peer.Address.Addr()) == sourceOf(target.Address) {
		return false
	}
	claim := set.SETID.Identity()
	return claim.Kind == target.ID.Kind && claim != target.ID
}

// relay hands the connection, from a on, to the node that owns the session. It
// reports whether there is one, and if so returns when the connection is over.
func (l *link) relay(ctx context.Context, a *arrival, id SessionID, search time.Duration) bool {
	const bufferSize = 2048
	ctx, cancel := context.WithTimeout(ctx, search)
	owner, err := l.engine.cfg.Cluster.Dial(ctx, id, l.peer)
	cancel()
	if err != nil {
		return false
	}
	defer owner.Close()
	l.protect()
	l.refusals = maxRefusals // nothing more is read as ULP here

	// The owner holds the handset to its timers; this only bounds a lost owner.
	cfg := &l.engine.cfg
	limit := time.Now().Add(cfg.Timers.MaxResponse + cfg.Limits.Idle)
	_ = owner.SetDeadline(limit)
	_ = l.conn.SetDeadline(limit)

	unread := slices.Concat(a.frame, l.frames.Buffered())
	sent := make(chan struct{})
	go func() {
		defer close(sent)
		defer owner.Close()
		if _, err := owner.Write(unread); err == nil {
			_, _ = io.CopyBuffer(struct{ io.Writer }{owner}, struct{ io.Reader }{l.conn}, make([]byte, bufferSize))
		}
	}()
	l.relayReplies(owner)
	l.close()
	<-sent
	return true
}

// relayReplies keeps to one write for each PDU, however the cluster split them.
func (l *link) relayReplies(owner net.Conn) {
	for frames := ulp.NewFrameReader(owner); ; {
		frame, err := frames.Next()
		if err != nil {
			return
		}
		l.write(frame)
	}
}
