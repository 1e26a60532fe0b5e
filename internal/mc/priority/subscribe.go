package priority

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/table"
)

// maxSubscriptions allows an MCX server one for each of many users.
const maxSubscriptions = 50_000

// dialogID has the subscriber's tag and then ours.
type dialogID struct{ call, remote, local string }

func (s *Server) subscribe(ctx context.Context, peer Peer, req *sip.Request) (answer, error) {
	expires, err := s.grant(header(req, "Expires"))
	if err != nil {
		return answer{}, err
	}
	res := accepted(req)
	res.AppendHeader(sip.NewHeader("Expires", strconv.Itoa(int(expires.Seconds()))))
	res.AppendHeader(&sip.ContactHeader{Address: req.Recipient})
	id := dialogID{req.CallID().Value(), tagOf(req.From().Params), tagOf(res.To().Params)}
	var sub *subscription
	if tagOf(req.To().Params) != "" {
		sub, err = s.find(id, peer)
	} else {
		sub, err = s.open(ctx, id, peer, req, res)
	}
	if err != nil {
		return answer{}, err
	}
	return answer{res, func() { s.renew(sub, req, expires) }}, nil
}

func (s *Server) grant(asked string) (time.Duration, error) {
	if asked == "" {
		return s.config.MaxExpires, nil
	}
	seconds, err := strconv.ParseUint(asked, 10, 32)
	if err != nil {
		return 0, refuse(sip.StatusBadRequest, "Expires must be a number of seconds")
	}
	expires := time.Duration(seconds) * time.Second
	if least := s.config.MinExpires; expires != 0 && expires < least {
		return 0, refuse(statusTooBrief, "the least is %v", least).with("Min-Expires", strconv.Itoa(int(least.Seconds())))
	}
	return min(expires, s.config.MaxExpires), nil
}

func (s *Server) find(id dialogID, peer Peer) (*subscription, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if sub := s.subscriptions[id]; sub != nil && sub.peer == peer && sub.ending == "" {
		return sub, nil
	}
	return nil, refuse(statusNoDialog, "the subscription has ended; subscribe again")
}

func (s *Server) open(ctx context.Context, id dialogID, peer Peer, req *sip.Request, res *sip.Response) (*subscription, error) {
	var filter Filter
	if len(req.Body()) > 0 {
		if err := mcxml.Unmarshal(req.Body(), header(req, "Content-Type"), &filter); err != nil {
			return nil, refuse(sip.StatusBadRequest, "%v", err)
		}
	}
	if req.Contact() == nil {
		return nil, refuse(sip.StatusBadRequest, "Contact is required")
	}
	// The first notification must not be older than any acknowledged change.
	if err := s.follower.CatchUp(ctx); err != nil {
		return nil, err
	}
	s.failedChecks.Store(0) // the store's health is slower to show that it is back
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closing || len(s.subscriptions) >= maxSubscriptions {
		return nil, unavailable("this node takes no more subscriptions")
	}
	sub := &subscription{id: id, peer: peer, user: filter.User, dialog: newDialog(req, res), wake: make(chan struct{}, 1)}
	if filter.User == "" {
		sub.queue = slices.Collect(maps.Values(s.active))
	} else if state, active := s.active[filter.User]; active {
		sub.queue = []State{state}
	}
	sub.initial = len(sub.queue)
	s.subscriptions[id] = sub
	s.notifiers.Go(func() { s.notify(sub) })
	return sub, nil
}

// renew follows the response, so that no NOTIFY overtakes it.
func (s *Server) renew(sub *subscription, req *sip.Request, expires time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	sub.dialog.source, sub.expires, sub.due = req.Source(), time.Now().Add(expires), true
	sub.signal()
}

// announce queues what is new in a record, so that subscribers get each alert
// and then its cancellation, however few of the writes this node has read.
func (s *Server) announce(_ context.Context, u table.Update[record]) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, state := range append(u.Record.Earlier, u.Record.State) {
		if state.Version <= s.announced[state.User] {
			continue
		}
		if !state.Active && s.active[state.User].AlertID != state.AlertID {
			raised := state
			raised.Active, raised.Cancelled, raised.Version = true, nil, state.Version-1
			s.queue(raised)
		}
		s.queue(state)
	}
	return nil
}

// queue gives a change to each subscription that covers it.
func (s *Server) queue(state State) {
	s.announced[state.User] = state.Version
	if delete(s.active, state.User); state.Active {
		s.active[state.User] = state
	}
	for _, sub := range s.subscriptions {
		if sub.ending == "" && (sub.user == "" || sub.user == state.User) {
			sub.add(state)
		}
	}
}
