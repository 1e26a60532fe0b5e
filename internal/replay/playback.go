package replay

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/eslp/eslp/internal/ladder"
	"github.com/eslp/eslp/internal/supl3"
	"github.com/eslp/eslp/internal/wait"
	"github.com/eslp/eslp/ulp"
)

const nothing = "nothing"

// A playback is one session being played.
type playback struct {
	*Player
	Result
	conn   net.Conn
	frames *ulp.FrameReader
	// session is the live server's part of the session id, and init its SUPL INIT.
	session *ulp.SLPSessionID
	init    []byte
	// hashKeys are those of init, unless the captured hash was wrong and must stay so.
	hashKeys []string
	// over is set once the server has ended the session or fallen silent.
	over bool
}

func (p *Player) play(ctx context.Context, s *Session) Result {
	b := &playback{Player: p, Result: Result{Session: s}}
	b.Err = b.run(ctx)
	return b.Result
}

func (b *playback) run(ctx context.Context) (err error) {
	steps := b.Session.Steps
	first := slices.IndexFunc(steps, func(s ladder.Step) bool { return s.Direction == ladder.FromHandset && !s.RefusesVersion() })
	if first < 0 {
		return errors.New("the handset only refused the version")
	}
	if err := b.begin(ctx, first); err != nil {
		return err
	}
	if b.conn, err = b.Dial(ctx); err != nil {
		return err
	}
	defer b.conn.Close()
	defer context.AfterFunc(ctx, func() { _ = b.conn.Close() })()
	b.frames = ulp.NewFrameReader(b.conn)
	previous := steps[first].Time
	for i, step := range steps[first:] {
		switch {
		case step.Direction == ladder.ToHandset && step.Name != ladder.Init:
			b.compare(describe(step.Summary), b.receive())
		case step.Direction != ladder.FromHandset:
			continue
		case !b.over:
			if !wait.For(ctx, b.scaled(step.Time.Sub(previous))) {
				return ctx.Err()
			}
			if err := b.send(b.Session.Messages[first+i].Data); err != nil {
				return err
			}
		}
		previous = step.Time
	}
	return ctx.Err()
}

// begin obtains a live SUPL INIT, unless the handset began the session itself.
func (b *playback) begin(ctx context.Context, first int) (err error) {
	steps := b.Session.Steps
	switch name := steps[first].Name; {
	case name == ladder.Pos:
		return errors.New("its start is not in the capture")
	case name != ladder.PosInit && name != ladder.End:
		return nil
	}
	if b.init, err = b.Pager.Page(ctx, b.Session); err != nil {
		return err
	}
	b.learn(b.init)
	live := ladder.Summarize(b.init)
	if !slices.ContainsFunc(b.Session.Findings(), func(f ladder.Finding) bool { return f.Kind == ladder.WrongHash }) {
		b.hashKeys = live.HashKeys()
	}
	for _, step := range slices.Backward(steps[:first]) {
		if step.Name == ladder.Init {
			b.compare(describe(step.Summary), describe(live))
			break
		}
	}
	return nil
}

func (b *playback) learn(frame []byte) {
	if b.session != nil {
		return
	}
	var pdu ulp.PDU
	if _, err := supl3.Unmarshal(frame, &pdu); err == nil {
		b.session = pdu.SessionID.SLPSessionID
	}
}

func (b *playback) send(captured []byte) error {
	frame, err := b.rewrite(captured)
	if err != nil {
		return err
	}
	_ = b.conn.SetWriteDeadline(time.Now().Add(b.Patience))
	// If the server has gone, the replies that it owes show as differences.
	_, _ = b.conn.Write(frame)
	return nil
}

// rewrite leaves as it is a PDU that does not decode, and a hash that was wrong.
func (b *playback) rewrite(captured []byte) ([]byte, error) {
	var pdu ulp.PDU
	more, err := supl3.Unmarshal(captured, &pdu)
	if err != nil || b.session == nil || pdu.SessionID.SLPSessionID == nil {
		return captured, nil
	}
	pdu.SessionID.SLPSessionID = b.session
	if len(b.hashKeys) > 0 {
		hash := ulp.InitHashSHA256
		if pdu.Version.Maj == 1 {
			hash = ulp.InitHashSHA1
		}
		if m := pdu.Message.SUPLPOSINIT; m != nil {
			m.Ver.Value = hash(b.hashKeys[0], b.init)
		}
		if m := pdu.Message.SUPLEND; m != nil {
			m.Ver.Value = hash(b.hashKeys[0], b.init)
		}
	}
	frame, err := supl3.AppendFrame(nil, &pdu, more)
	if err != nil {
		return nil, fmt.Errorf("rewriting %s: %w", pdu.Message.Name(), err)
	}
	return frame, nil
}

func (b *playback) receive() string {
	if b.over {
		return nothing
	}
	_ = b.conn.SetReadDeadline(time.Now().Add(b.Patience))
	frame, err := b.frames.Next()
	if err != nil {
		b.over = true
		return nothing
	}
	b.learn(frame)
	summary := ladder.Summarize(frame)
	b.over = summary.Name == ladder.End
	return describe(summary)
}

func (b *playback) compare(captured, live string) {
	if b.Replies++; captured != live {
		b.Differences = append(b.Differences, Difference{b.Replies, captured, live})
	}
}

// describe is what replies are compared by. It leaves out session ids and
// times, which always differ.
func describe(s ladder.Summary) string {
	details := slices.DeleteFunc(append([]string{s.Detail}, s.Payloads...), func(text string) bool { return text == "" })
	if len(details) == 0 {
		return s.Name
	}
	return s.Name + " (" + strings.Join(details, "; ") + ")"
}
