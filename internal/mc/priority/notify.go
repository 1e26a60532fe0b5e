package priority

import (
	"context"
	"fmt"
	"net"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/eslp/eslp/internal/mc/mcxml"
)

const (
	// A subscriber that is maxQueued changes behind is told to start afresh.
	maxQueued = 200_000
	// One NOTIFY takes states up to these sizes, and at least one.
	datagramBatch, streamBatch = 700, 32 << 10
	notifyTimeout              = 5 * time.Second
)

// A subscription's fields belong to the server's lock.
type subscription struct {
	id     dialogID
	peer   Peer
	user   mcxml.ID
	dialog dialog
	// expires is zero until the subscriber has had its response.
	expires time.Time
	queue   []State
	// initial counts the states at the head of queue that were active at the start.
	initial  int
	complete bool
	// due asks for a NOTIFY even with no news, as a refresh does.
	due bool
	// ending is the reason for the last NOTIFY, which follows the queue.
	ending string
	wake   chan struct{}
}

func (sub *subscription) signal() {
	select {
	case sub.wake <- struct{}{}:
	default:
	}
}

func (sub *subscription) add(state State) {
	if sub.queue = append(sub.queue, state); len(sub.queue) > maxQueued {
		sub.queue = nil
		sub.end("deactivated")
	}
	sub.signal()
}

func (sub *subscription) end(reason string) {
	sub.ending = reason
	sub.signal()
}

// next returns the NOTIFY to send now, if any, and whether it is the last.
func (sub *subscription) next(now time.Time) (req *sip.Request, last bool) {
	if sub.ending == "" && !sub.expires.IsZero() && !now.Before(sub.expires) {
		sub.ending = "timeout"
	}
	if sub.ending == "" && (sub.expires.IsZero() || !sub.due && len(sub.queue) == 0) {
		return nil, false
	}
	body := sub.takeBatch()
	state := fmt.Sprintf("active;expires=%.0f", max(0, sub.expires.Sub(now).Seconds()))
	if last = sub.ending != "" && len(sub.queue) == 0; last {
		state = "terminated;reason=" + sub.ending
	}
	sub.due = false
	return sub.dialog.notify(state, body), last
}

func (sub *subscription) takeBatch() (body Notification) {
	room, most := streamBatch, len(sub.queue)
	if sub.dialog.transport == "UDP" {
		room = datagramBatch
	}
	if !sub.complete {
		most = min(most, sub.initial)
	}
	count := 0
	for ; count < most; count++ {
		if room -= len(mcxml.Marshal(sub.queue[count])); room < 0 && count > 0 {
			break
		}
	}
	body.States, sub.queue = sub.queue[:count], sub.queue[count:]
	if !sub.complete {
		sub.initial -= count
		sub.complete = sub.initial == 0
		body.Complete = sub.complete
	}
	return body
}

// notify sends one NOTIFY at a time. A subscriber that fails one has to subscribe again.
func (s *Server) notify(sub *subscription) {
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.subscriptions, sub.id)
	}()
	for {
		s.mu.Lock()
		req, last := sub.next(time.Now())
		expires := sub.expires
		s.mu.Unlock()
		if req == nil {
			sub.await(expires)
		} else if !s.deliver(sub.peer, req) || last {
			return
		}
	}
}

func (sub *subscription) await(expires time.Time) {
	if expires.IsZero() {
		<-sub.wake
		return
	}
	select {
	case <-sub.wake:
	case <-time.After(time.Until(expires)):
	}
}

func (s *Server) deliver(to Peer, req *sip.Request) bool {
	if host, port, err := net.SplitHostPort(s.bound.UDP); err == nil && req.Transport() == "UDP" {
		req.Laddr.IP = net.ParseIP(host)
		req.Laddr.Port, _ = strconv.Atoi(port)
	}
	ctx, cancel := context.WithTimeout(context.Background(), notifyTimeout)
	defer cancel()
	status := "none"
	res, err := s.client.Do(ctx, req)
	if err == nil && res != nil && res.IsSuccess() {
		status = "200"
	} else {
		s.config.Logger.Warn("a subscriber did not accept a notification, so its subscription ends", "server", to.ID)
	}
	s.requests.WithLabelValues(sip.NOTIFY.String(), status).Inc()
	return status == "200"
}

// A dialog is what a NOTIFY is addressed by. It goes back to where the
// SUBSCRIBE came from, whatever host the Contact names.
type dialog struct {
	transport, source string
	target, own       sip.Uri
	from              sip.FromHeader
	to                sip.ToHeader
	call              sip.CallIDHeader
	event             string
	routes            []string
	sequence          uint32
}

func newDialog(req *sip.Request, res *sip.Response) dialog {
	d := dialog{
		transport: req.Transport(), source: req.Source(), target: req.Contact().Address, own: req.Recipient,
		from: res.To().AsFrom(), to: req.From().AsTo(), call: *req.CallID(), event: header(req, "Event") + header(req, "o"),
	}
	for _, route := range req.GetHeaders("Record-Route") {
		d.routes = append(d.routes, route.Value())
	}
	return d
}

func (d *dialog) notify(state string, body Notification) *sip.Request {
	d.sequence++
	req := sip.NewRequest(sip.NOTIFY, d.target)
	for _, route := range d.routes {
		req.AppendHeader(sip.NewHeader("Route", route))
	}
	for _, h := range []sip.Header{
		new(d.from), new(d.to), new(d.call), &sip.CSeqHeader{SeqNo: d.sequence, MethodName: sip.NOTIFY}, &sip.ContactHeader{Address: d.own},
		sip.NewHeader("Event", d.event), sip.NewHeader("Subscription-State", state),
	} {
		req.AppendHeader(h)
	}
	setBody(req, body)
	req.SetTransport(d.transport)
	req.SetDestination(d.source)
	return req
}
