package demo

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/setup"
	"github.com/eslp/eslp/mlp"
)

const welcome = `The console is at %s
Log in as %s with the password %s

Simulated calls are placed every second or so. Every SUPL INIT to 127.0.0.1 is
answered, so a test request for any number at that address finds a handset.
Press Ctrl-C to stop.
`

// Serve runs a server with simulated calls until ctx ends. An empty
// adminListen takes a free port.
func Serve(ctx context.Context, w io.Writer, adminListen string) error {
	s, err := newStage(ctx, io.Discard)
	if err != nil {
		return err
	}
	defer s.close()
	if adminListen != "" {
		s.Config.Admin.Listen = adminListen
	}
	if err := errors.Join(withVisited(s), shortTimers(s)); err != nil {
		return err
	}
	s.Config.Cluster = config.Cluster{Node: "demo"}
	if err := s.start(nil); err != nil {
		return err
	}
	user := s.Config.Admin.Users[0]
	fmt.Fprintf(w, welcome, s.Node.Addresses().Admin, user.Name, user.Password)

	t := town{stage: s}
	var handsets sync.WaitGroup
	handsets.Go(t.answerInits)
	for ctx.Err() == nil {
		t.placeCall()
		_, _ = receive(ctx, time.After(rand.N(time.Second)), "the next call")
	}
	handsets.Wait()
	return nil
}

// town is a stage with many callers, one at a time.
type town struct {
	*stage
	// next is the handset that is about to be asked for.
	next atomic.Pointer[handset.Handset]
}

func (t *town) answerInits() {
	var sessions sync.WaitGroup
	defer sessions.Wait()
	var last []byte
	for {
		init, err := receive(t.ctx, t.inits, "SUPL INIT")
		if err != nil {
			return
		}
		if bytes.Equal(init, last) {
			continue
		}
		last = init
		h := t.next.Swap(nil)
		if h == nil { // a test request from the console
			h = t.caller(measuring)
		}
		sessions.Go(func() { _, _ = h.Answer(t.ctx, init) })
	}
}

// placeCall ignores failures: they are part of what the console is there to show.
func (t *town) placeCall() {
	h := t.randomCaller()
	if rand.N(6) == 0 && h.Fault == handset.NoFault {
		_, _ = h.Start(t.ctx)
		return
	}
	t.next.Store(h)
	_, _ = t.Agent.LocateOne(t.ctx, request(func(r *mlp.Request) { r.Targets[0].IDs[0].Value = h.ID.Value }))
}

func (t *town) randomCaller() *handset.Handset {
	kinds := []func(*handset.Handset){
		measuring, measuring, measuring, measuring, measuring, measuring, measuring, measuring,
		ownFix, ownFix, ownFix, ownFix, ownFix, ownFix,
		indoors, indoors, indoors, cellOnly, cellOnly, roaming, silent, spoofed,
	}
	h := t.caller()
	place := setup.Place().Offset(200*rand.NormFloat64(), 150*rand.NormFloat64())
	h.ID.Value = "155555501" + strconv.Itoa(10+rand.N(90))
	h.Position.Centre, h.Receiver = place, t.sky.Receiver(place, setup.Height)
	h.Dial = func(ctx context.Context) (net.Conn, error) {
		time.Sleep(100*time.Millisecond + rand.N(600*time.Millisecond)) // the radio link
		return t.Dial(ctx)
	}
	kinds[rand.N(len(kinds))](h)
	return h
}

func ownFix(h *handset.Handset) {
	scale := 0.5 + 1.5*rand.Float64()
	h.Position.SemiMajor, h.Position.SemiMinor = scale*h.Position.SemiMajor, scale*h.Position.SemiMinor
	h.Position.Orientation, h.WantAssistance = 180*rand.Float64(), true
}

// spoofed is a handset whose satellite fix is nowhere near its cell.
func spoofed(h *handset.Handset) { h.Position.Centre = h.Position.Centre.Offset(90_000, 40_000) }
