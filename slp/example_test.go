package slp_test

import (
	"context"
	"fmt"
	"log"
	"net"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

// trusting is the simplest Positioner: it takes the position that it is offered.
type trusting struct{ fix geo.Fix }

func (*trusting) Begin() slp.Dialogue                            { return new(trusting) }
func (*trusting) Observe(time.Time, geo.Observations)            {}
func (p *trusting) Offer(_ time.Time, fix geo.Fix, _ slp.Source) { p.fix = fix }
func (p *trusting) Best() (geo.Fix, bool)                        { return p.fix, p.fix.Valid() }

func (*trusting) Start(time.Time, slp.Goal, slp.Setup) (slp.Turn, error) {
	return slp.Turn{Done: true}, nil
}

func (*trusting) Receive(time.Time, slp.Goal, [][]byte) (slp.Turn, error) {
	return slp.Turn{Done: true}, nil
}

// mailbox is a Bearer that leaves SUPL INIT in a channel.
type mailbox chan []byte

func (m mailbox) Deliver(_ context.Context, _ slp.Target, init []byte) error {
	m <- init
	return nil
}

// answerWithPosition plays a handset that knows where it is.
func answerWithPosition(conn net.Conn, init []byte, at geo.Point) {
	defer conn.Close()
	var pdu ulp.PDU
	if err := pdu.UnmarshalPER(init); err != nil {
		log.Fatal(err)
	}
	fix := geo.Circle(at, 20, 90)
	fix.Time = time.Now()
	cell, _ := ulp.NewLocationIDs(geo.Observations{})
	pdu.Message = ulp.Message{SUPLPOSINIT: &ulp.SUPLPOSINIT{
		LocationID: cell, Position: ulp.NewPosition(fix), Ver: asn1per.Some(ulp.InitHashSHA256("e-slp.example.net", init)),
	}}
	frame, err := pdu.AppendFrame(nil)
	if err == nil {
		_, err = conn.Write(frame)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	inits := make(mailbox, 1)
	engine, err := slp.New(slp.Config{
		FQDN:       "e-slp.example.net",
		Positioner: new(trusting),
		Routes:     []slp.Route{{Name: "mailbox", Bearer: inits}},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer engine.Close()

	// A server passes each connection that its TLS listener accepts.
	handsetEnd, serverEnd := net.Pipe()
	go engine.ServeConn(context.Background(), serverEnd, slp.Peer{Transport: "tls"})
	go func() { answerWithPosition(handsetEnd, <-inits, geo.Point{Lat: 51.4779, Lon: -0.0015}) }()

	caller := ulp.Identity{Kind: ulp.KindMSISDN, Value: "15555550100"}
	result, err := engine.Locate(context.Background(), slp.Request{Agent: "psap", Target: slp.Target{ID: caller}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f, %.4f within %.0f m\n", result.Fix.Centre.Lat, result.Fix.Centre.Lon, result.Fix.Radius90())
	// Output: 51.4779, -0.0015 within 21 m
}
