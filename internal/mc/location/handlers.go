package location

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/eslp/eslp/internal/mc/csk"
	"github.com/eslp/eslp/internal/mc/idms"
	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/profile"
	"github.com/eslp/eslp/internal/mc/table"
)

// catchUpTime is how long a request waits for a node that is behind the store.
const catchUpTime = 5 * time.Second

func (s *Server) route() {
	const node = contextsPath + "{id}"
	s.router.Handle("GET "+contextsPath+"{$}", "context_list", s.authorised(s.list))
	s.router.Handle("PUT "+node, "context_put", s.authorised(s.put))
	s.router.Handle("GET "+node, "context_get", s.authorised(s.get))
	s.router.Handle("DELETE "+node, "context_delete", s.authorised(s.delete))
	s.router.Handle("GET "+node+"/reporting", "reporting", s.authorised(s.reporting))
	s.router.Handle("POST "+node+"/reports", "report", s.authorised(s.report))
	s.router.Handle("GET "+node+"/notifications", "notifications", s.authorised(s.notifications))
}

// exchange is a request from an authorised user, and the means to answer it.
type exchange struct {
	*http.Request
	w    http.ResponseWriter
	who  Subject
	user *profile.User
	// suite protects the answer: as required, and as the request was.
	suite csk.Suite
}

// authorised checks the token before the body, since only the token says whose
// keys open the body.
func (s *Server) authorised(handle func(*exchange) error) mchttp.Handler {
	return func(w http.ResponseWriter, req *http.Request) error {
		caller, err := s.gate.Admit(req)
		if err != nil {
			return err
		}
		switch user, id := s.directory.User(caller.ID), req.PathValue("id"); {
		case !caller.HasScope(idms.ScopeLocation):
			return mchttp.Refuse(mchttp.InsufficientScope, "the token lacks the scope %s", idms.ScopeLocation)
		case user == nil:
			return mchttp.Refuse(mchttp.Forbidden, "the token's user has no profile")
		case id != "" && !validLMCID.MatchString(id):
			return mchttp.Refuse(mchttp.BadRequest, "an LMC-ID is a letter or digit, then up to 127 letters, digits or _.:@+~=-")
		default:
			return handle(&exchange{req, w, Subject{user.ID, id}, user, user.Keys.Suite(user.Protection)})
		}
	}
}

// read verifies, decrypts and decodes the body, and checks whom it is about.
func (x *exchange) read(body addressed) error {
	root, err := mchttp.ReadTree(x.Request)
	if err != nil {
		return err
	}
	used, err := x.user.Keys.Open(root, x.user.Protection)
	if errors.Is(err, csk.ErrUnprotected) {
		return mchttp.Refuse(mchttp.ProtectionRequired, "%v", err)
	}
	if err != nil {
		return mchttp.Refuse(mchttp.ProtectionFailed, "%v", err)
	}
	x.suite = csk.Suite{Key: cmp.Or(used.Key, x.suite.Key), Protection: used.Protection | x.suite.Protection}
	if err := mchttp.Decode(root, body); err != nil {
		return err
	}
	switch about := body.subject(); {
	case about.User != x.who.User:
		return mchttp.Refuse(mchttp.Forbidden, "the MCLoc ID in the body is not the token's")
	case about.Client != "" && about.Client != x.who.Client:
		return mchttp.Refuse(mchttp.BadRequest, "the LMC-ID in the body is not the one in the path")
	}
	return nil
}

func (x *exchange) reply(body mcxml.Body) error {
	document, err := x.suite.Seal(body)
	if err == nil {
		mchttp.Reply(x.w, http.StatusOK, document)
	}
	return err
}

func (s *Server) configuration(who Subject, r record) Configuration {
	return Configuration{Subject: who, Mode: r.mode(), Reporting: s.policy.inForce(r.Contexts[who.Client], r.mode())}
}

func (s *Server) replyContext(x *exchange, r record) error {
	g := r.Contexts[x.who.Client]
	return x.reply(Context{
		Configuration: s.configuration(x.who, r), Capabilities: g.Capabilities,
		Protection: x.suite.Protection.String(), Notify: Users{g.notified(x.user.Notify)}, Location: r.Location,
	})
}

func (s *Server) put(x *exchange) error {
	var request ContextRequest
	if err := x.read(&request); err != nil {
		return err
	}
	stored, err := s.putContext(x.Context(), x.who, s.policy.grant(request.Wishes, x.user))
	if err != nil {
		return err
	}
	x.w.Header().Set("Location", contextsPath+x.who.Client)
	return s.replyContext(x, stored)
}

func (s *Server) get(x *exchange) error {
	stored, err := s.withContext(x.Context(), x.who, unchanged)
	if err != nil {
		return err
	}
	return s.replyContext(x, stored)
}

func (s *Server) list(x *exchange) error {
	stored, err := s.records.Get(x.Context(), string(x.who.User))
	if err != nil {
		return err
	}
	return x.reply(ContextList{x.who.User, slices.Sorted(maps.Keys(stored.Contexts))})
}

func (s *Server) delete(x *exchange) error {
	if x.ContentLength == 0 && x.user.Protection != csk.None {
		return mchttp.Refuse(mchttp.ProtectionRequired, "%v: send a protected <context-delete>", csk.ErrUnprotected)
	}
	if x.ContentLength != 0 {
		if err := x.read(new(ContextDelete)); err != nil {
			return err
		}
	}
	_, err := s.withContext(x.Context(), x.who, func(r *record) table.Verdict {
		delete(r.Contexts, x.who.Client)
		r.forget()
		return table.Write
	})
	if err != nil {
		return err
	}
	s.release(x.Context(), x.who)
	return x.reply(ContextDeleted{x.who})
}

func (s *Server) report(x *exchange) error {
	var report Report
	if err := x.read(&report); err != nil {
		return err
	}
	position := report.Location.Received(time.Now())
	if position.Source != mcxml.SourceGateway {
		position.Source = mcxml.SourceClient // a client cannot speak for the E-SLP
	}
	stored, err := s.withContext(x.Context(), x.who, func(r *record) table.Verdict { return r.observe(position) })
	if err != nil {
		return err
	}
	return x.reply(s.configuration(x.who, stored))
}

func (c Configuration) etag() string {
	return fmt.Sprintf(`"%s-%d-%g-%t"`, c.Mode, c.Reporting.Period, c.Reporting.Distance, c.Reporting.CellChange)
}

func (s *Server) reporting(x *exchange) error {
	patience, cancel := s.router.Patience(x.Request)
	defer cancel()
	for {
		changed := s.changes.Next(x.who.User)
		stored, err := s.withContext(x.Context(), x.who, unchanged)
		if err != nil {
			return err
		}
		current := s.configuration(x.who, stored)
		x.w.Header().Set("ETag", current.etag())
		if current.etag() != x.Header.Get("If-None-Match") {
			return x.reply(current)
		}
		if !happens(patience, changed) {
			x.w.WriteHeader(http.StatusNotModified)
			return nil
		}
	}
}

func (s *Server) notifications(x *exchange) error {
	if _, err := s.withContext(x.Context(), x.who, unchanged); err != nil {
		return err
	}
	after, err := s.cursor(x)
	if err != nil {
		return err
	}
	patience, cancel := s.router.Patience(x.Request)
	defer cancel()
	for {
		arrived := s.inboxes.arrivals.Next(x.who.User)
		items, cursor := s.inboxes.read(x.who.User, after)
		if len(items) > 0 || !happens(patience, arrived) {
			return x.reply(Notifications{Subject: x.who, Cursor: cursor, Items: items})
		}
	}
}

// cursor starts from the beginning if the caller's is from before a restore,
// since that one would hide all news for a long time.
func (s *Server) cursor(x *exchange) (int64, error) {
	after, err := strconv.ParseUint(cmp.Or(x.URL.Query().Get("after"), "0"), 10, 53)
	if err != nil {
		return 0, mchttp.Refuse(mchttp.BadRequest, "after must be the cursor of an earlier answer")
	}
	ctx, cancel := context.WithTimeout(x.Context(), catchUpTime)
	defer cancel()
	if reached, err := s.follower.Reached(ctx, after); !reached {
		return 0, err
	}
	return int64(after), nil
}

func happens(ctx context.Context, event <-chan struct{}) bool {
	select {
	case <-event:
		return true
	case <-ctx.Done():
		return false
	}
}
