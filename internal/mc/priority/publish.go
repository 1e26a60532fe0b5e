package priority

import (
	"context"

	"github.com/beevik/etree"
	"github.com/emiago/sipgo/sip"

	"github.com/eslp/eslp/internal/mc/mcxml"
)

// forEver is the greatest Expires: an emergency state lasts until it is cancelled.
const forEver = "4294967295"

func (s *Server) publish(ctx context.Context, peer Peer, req *sip.Request) (answer, error) {
	if len(req.Body()) == 0 {
		return answer{}, refuse(sip.StatusBadRequest, "a body is required: a state needs no refresh, and ends only with <%s>", Cancellation{}.Root())
	}
	root, err := mcxml.Parse(req.Body(), header(req, "Content-Type"))
	if err != nil {
		return answer{}, refuse(sip.StatusBadRequest, "%v", err)
	}
	state, err := s.apply(ctx, peer.Service, root)
	if err != nil {
		return answer{}, err
	}
	res := accepted(req)
	res.AppendHeader(sip.NewHeader("SIP-ETag", state.AlertID))
	res.AppendHeader(sip.NewHeader("Expires", forEver))
	setBody(res, state)
	return answer{Response: res}, nil
}

func (s *Server) apply(ctx context.Context, via mcxml.Service, root *etree.Element) (State, error) {
	var alert Alert
	var cancellation Cancellation
	switch root.Tag {
	case alert.Root():
		if err := mcxml.Decode(root, &alert); err != nil {
			return State{}, refuse(sip.StatusBadRequest, "%v", err)
		}
		return s.raise(ctx, via, alert)
	case cancellation.Root():
		if err := mcxml.Decode(root, &cancellation); err != nil {
			return State{}, refuse(sip.StatusBadRequest, "%v", err)
		}
		return s.cancel(ctx, via, cancellation)
	}
	return State{}, refuse(sip.StatusNotAcceptableHere,
		"only a user's emergency state is kept, not a group's nor imminent peril: send <%s> or <%s>", alert.Root(), cancellation.Root())
}
