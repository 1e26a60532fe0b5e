package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/setup"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/ulp"
)

const (
	// Callers stand on a square grid, so that no two in progress share a position.
	gridSide    = 200
	gridSpacing = 5.0
	// tolerance allows for the rounding of ULP's and MLP's coordinates.
	tolerance = 2.0
	// Country code 999 is not assigned, so these numbers are nobody's.
	firstNumber = 999_000_000_000
)

// Sessions is the Workload of network-initiated emergency sessions: an MLP
// request, SUPL INIT by UDP, a full TLS handshake, LPP, and the answer.
type Sessions struct {
	Agent mlp.Client
	Fleet *Fleet
	// Via, if set, is where handsets connect in place of the Fleet's SLP.
	Via string
	// Trace, if set, is given each PDU of each handset.
	Trace func(sent bool, pdu []byte)
}

// Do places one request, plays its handset, and checks the answer.
func (s Sessions) Do(ctx context.Context, n int) error {
	var answer mlp.Position
	var outcome handset.Outcome
	set := s.handset(n)
	err := s.Fleet.call(ctx,
		func(ctx context.Context, p *phone) (err error) {
			target := mlp.Target{IDs: []mlp.MSID{{Type: mlp.MSISDN, Value: set.ID.Value}}, Address: p.address}
			answer, err = s.Agent.LocateOne(ctx, mlp.Request{Targets: []mlp.Target{target}})
			return err
		},
		func(ctx context.Context, p *phone, init []byte) (err error) {
			set.Dial = func(ctx context.Context) (net.Conn, error) { return p.dial(ctx, cmp.Or(s.Via, s.Fleet.SLP)) }
			outcome, err = set.Answer(ctx, init)
			return err
		})
	if err != nil {
		return err
	}
	return check(answer, set.ID, outcome.Reported)
}

// Number returns the caller's number in session n.
func Number(n int) string { return strconv.Itoa(firstNumber + n) }

func (s Sessions) handset(n int) *handset.Handset {
	east, north := float64(n%gridSide-gridSide/2), float64(n/gridSide%gridSide-gridSide/2)
	position := geo.Circle(setup.Place().Offset(east*gridSpacing, north*gridSpacing), 8, geo.AssumedConfidence)
	position.Time = time.Now()
	return &handset.Handset{
		ID:       ulp.Identity{Kind: ulp.KindMSISDN, Value: Number(n)},
		Protocol: handset.LPP, Mode: handset.SETBased,
		Radio:    geo.Observations{Cells: []geo.CellMeasurement{{Cell: setup.Cell(), Serving: true}}},
		Position: position,
		Trace:    s.Trace,
	}
}

func check(answer mlp.Position, id ulp.Identity, reported geo.Fix) error {
	switch {
	case len(answer.Target.IDs) == 0 || answer.Target.IDs[0].Value != id.Value:
		return fmt.Errorf("%w: it names another handset", ErrWrongAnswer)
	case !reported.Valid():
		return errors.New("the server answered without the handset's position")
	case answer.Fix.Centre.DistanceTo(reported.Centre) > tolerance:
		return fmt.Errorf("%w: it is not the position that the handset reported", ErrWrongAnswer)
	}
	return nil
}
