package demo

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"time"

	"github.com/eslp/eslp/internal/gnss/sim"
	"github.com/eslp/eslp/internal/ladder"
	"github.com/eslp/eslp/internal/node"
	"github.com/eslp/eslp/internal/rig"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/slp"
)

// stage is a server with the network around it.
type stage struct {
	*rig.Rig
	ctx context.Context
	out io.Writer
	sky *sim.Sky
	// inits are the SUPL INITs that reach the handset, by any bearer.
	inits chan []byte
	// reports are what the server pushes to the agent.
	reports chan mlp.Report
	pushURL string
	closers []func()

	mu    sync.Mutex
	steps []ladder.Step
}

func newStage(ctx context.Context, out io.Writer) (*stage, error) {
	r, err := rig.New()
	if err != nil {
		return nil, err
	}
	s := &stage{Rig: r, ctx: ctx, out: out, sky: sim.NewSky(time.Now()), inits: make(chan []byte, 16), reports: make(chan mlp.Report, 16)}
	agent := httptest.NewServer(http.HandlerFunc(s.receiveReport))
	s.onClose(agent.Close)
	s.pushURL = agent.URL
	r.Config.MLP.Agents[0].Push.Emerep = agent.URL
	go s.receiveDatagrams()
	return s, nil
}

func (s *stage) start(onMessage func(slp.Message)) error {
	return s.Start(node.Options{Ephemeris: s.sky, OnMessage: onMessage})
}

func (s *stage) onClose(f func()) { s.closers = append(s.closers, f) }

func (s *stage) close() {
	s.Close()
	for _, f := range s.closers {
		f()
	}
}

func (s *stage) receiveDatagrams() {
	buffer := make([]byte, 2048)
	for {
		n, err := s.Inits.Read(buffer)
		if err != nil {
			return
		}
		s.deliver("", buffer[:n])
	}
}

// deliver hands a SUPL INIT to the handset, which may be too busy to take it.
func (s *stage) deliver(_ string, init []byte) {
	select {
	case s.inits <- bytes.Clone(init):
	default:
	}
}

func (s *stage) receiveReport(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, mlp.DefaultMaxBytes))
	report, parseErr := mlp.ParseReport(body)
	if err = errors.Join(err, parseErr); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	select {
	case s.reports <- report:
	default:
	}
}

func (s *stage) note(m slp.Message) { s.add(ladder.FromMessage(m)) }

func (s *stage) noteAgent(direction ladder.Direction, name, detail string) {
	s.add(ladder.Step{Time: time.Now(), Direction: direction, Summary: ladder.Summary{Name: name, Detail: detail}})
}

func (s *stage) add(step ladder.Step) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.steps = append(s.steps, step)
}

// draw writes the ladder of all that has happened since the last one.
func (s *stage) draw() {
	s.mu.Lock()
	steps := s.steps
	s.steps = nil
	s.mu.Unlock()
	slices.SortStableFunc(steps, func(a, b ladder.Step) int { return a.Time.Compare(b.Time) })
	if len(steps) > 0 {
		fmt.Fprintln(s.out)
		_ = ladder.Ladder{Steps: steps}.WriteText(s.out)
	}
}

func (s *stage) say(format string, args ...any) { fmt.Fprintf(s.out, "\n"+format+"\n", args...) }

// receive returns the next value from a channel, unless ctx ends first.
func receive[T any](ctx context.Context, from <-chan T, what string) (value T, err error) {
	select {
	case value = <-from:
	case <-ctx.Done():
		err = fmt.Errorf("%s did not come: %w", what, ctx.Err())
	}
	return value, err
}
