package replay

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/gateway"
	"github.com/eslp/eslp/internal/ladder"
	"github.com/eslp/eslp/internal/lru"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/ulp"
)

// Pager receives the live server's SUPL INITs by UDP, one session at a time,
// since they do not say whom they are for.
type Pager struct {
	// Listen opens the socket, when the first session needs it.
	Listen func() (*net.UDPConn, error)
	// Agent places each request. Without one, somebody else has to.
	Agent *mlp.Client
	// Wait is how long SUPL INIT may take to come.
	Wait time.Duration
	// Prompt tells the user what is being waited for.
	Prompt func(string)

	mu     sync.Mutex
	socket *net.UDPConn
	// failure is kept, so that a capture's other sessions do not wait in vain.
	failure error
	// taken holds the latest sessions, whose SUPL INITs may be repeated.
	taken    lru.Map[string, struct{}]
	requests sync.WaitGroup
}

// Page returns a SUPL INIT for the handset of s.
func (p *Pager) Page(ctx context.Context, s *Session) ([]byte, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.socket == nil && p.failure == nil {
		p.socket, p.failure = p.Listen()
	}
	if p.failure != nil {
		return nil, p.failure
	}
	own := p.socket.LocalAddr().(*net.UDPAddr).AddrPort()
	waiting, stop := context.WithTimeoutCause(ctx, p.Wait, fmt.Errorf("no SUPL INIT came to udp %v within %v", own, p.Wait))
	defer stop()
	waiting, answered := context.WithCancelCause(waiting)
	defer answered(nil)
	if p.Agent == nil {
		p.Prompt(fmt.Sprintf("waiting for SUPL INIT on udp %v: place a request for %s, or pass --mlp", own, ladder.Printable(s.Identity().String())))
	} else {
		p.requests.Go(func() {
			_, err := p.Agent.LocateOne(ctx, requestFor(s, own.Addr().Unmap()))
			answered(errors.Join(errors.New("the server answered the request with no SUPL INIT"), err))
		})
	}
	init, err := p.receive(waiting)
	if p.Agent == nil {
		p.failure = err
	}
	return init, err
}

func (p *Pager) receive(ctx context.Context) ([]byte, error) {
	const poll, remembered = 50 * time.Millisecond, 4096
	buffer := make([]byte, ulp.MaxFrame)
	for ctx.Err() == nil {
		_ = p.socket.SetReadDeadline(time.Now().Add(poll))
		n, err := p.socket.Read(buffer)
		if err != nil {
			continue
		}
		summary := ladder.Summarize(buffer[:n])
		if _, repeated := p.taken.Get(summary.Session); summary.Name == ladder.Init && !repeated {
			p.taken.Put(summary.Session, struct{}{})
			p.taken.Trim(remembered)
			return bytes.Clone(buffer[:n]), nil
		}
	}
	return nil, context.Cause(ctx)
}

// requestFor asks as the captured agent did, but only ever for this machine's address.
func requestFor(s *Session, own netip.Addr) mlp.Request {
	ids := slices.DeleteFunc(s.identities(), func(id ulp.Identity) bool { return id.Kind == ulp.KindIP })
	target := mlp.Target{IDs: []mlp.MSID{gateway.MSID(append(ids, ulp.AddressIdentity(own))[0])}, Address: own}
	req := mlp.Request{Targets: []mlp.Target{target}}
	if s.Request != nil {
		req.QoP = s.Request.QoP
	} else if i := slices.IndexFunc(s.Steps, func(step ladder.Step) bool { return step.Name == ladder.Init }); i >= 0 {
		var init ulp.PDU
		if init.UnmarshalPER(s.Messages[i].Data) == nil {
			req.QoP.QoP = init.Message.SUPLINIT.QoP.Geo()
		}
	}
	req.QoP.Fresh, req.QoP.MaxAge = true, 0
	return req
}

// Close waits for the answers to the requests that were placed. The context
// given to Page bounds them.
func (p *Pager) Close() {
	p.requests.Wait()
	if p.socket != nil {
		_ = p.socket.Close()
	}
}
