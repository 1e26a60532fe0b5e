// Package position runs the positioning of a SUPL session: it chooses methods,
// speaks LPP or RRLP with the handset, and fuses all that is learnt into one fix.
package position

import (
	"sync/atomic"

	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/assist"
	"github.com/eslp/eslp/internal/radio"
	"github.com/eslp/eslp/slp"
)

// Config sets up a Positioner. A part that is left zero is not used.
type Config struct {
	Radio     *radio.Lists
	Barometer Barometer
	Ephemeris gnss.Source
}

// Positioner implements slp.Positioner.
type Positioner struct {
	radio      *radio.Lists
	ephemeris  gnss.Source
	assistance *assist.Server
	barometer  atomic.Pointer[Barometer]
}

// New returns a Positioner, or says what is wrong with cfg.
func New(cfg Config) (*Positioner, error) {
	p := &Positioner{radio: cfg.Radio, ephemeris: cfg.Ephemeris}
	if p.ephemeris == nil {
		p.ephemeris = &gnss.Navigation{}
	}
	if p.radio == nil {
		p.radio = &radio.Lists{}
	}
	p.assistance = assist.NewServer(p.ephemeris)
	if err := p.SetBarometer(cfg.Barometer); err != nil {
		return nil, err
	}
	return p, nil
}

// SetBarometer replaces the reference pressure, also for sessions in progress.
func (p *Positioner) SetBarometer(b Barometer) error {
	b, err := b.normalised()
	if err == nil {
		p.barometer.Store(&b)
	}
	return err
}

// Begin implements slp.Positioner.
func (p *Positioner) Begin() slp.Dialogue { return &dialogue{evidence: evidence{positioner: p}} }
