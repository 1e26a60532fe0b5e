package position

import (
	"errors"
	"time"

	"github.com/eslp/eslp/slp"
)

// dialogue implements slp.Dialogue.
type dialogue struct {
	evidence
	// exchange is nil until Start.
	exchange exchange
}

// exchange is the conversation in one positioning protocol.
type exchange interface {
	// step takes the handset's payloads and returns our reply.
	step(payloads [][]byte) (slp.Turn, error)
}

func (d *dialogue) Start(now time.Time, goal slp.Goal, setup slp.Setup) (slp.Turn, error) {
	plan := newPlanner(&d.evidence, setup)
	switch setup.Protocol {
	case slp.LPP:
		d.exchange = newLPPExchange(plan, setup)
	case slp.RRLP:
		d.exchange = &rrlpExchange{planner: plan}
	}
	return d.Receive(now, goal, setup.Payloads)
}

func (d *dialogue) Receive(now time.Time, goal slp.Goal, payloads [][]byte) (slp.Turn, error) {
	if d.exchange == nil {
		return slp.Turn{}, errors.New("position: no positioning protocol is in use")
	}
	d.now, d.goal = now, goal
	return d.exchange.step(payloads)
}
