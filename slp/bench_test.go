package slp_test

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"runtime"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

func newBenchWorld(b *testing.B, inits mailbox) *world {
	w := newWorld(b, func(c *slp.Config) {
		c.Observer, c.Routes, c.Timers.Response = nil, []slp.Route{{Bearer: inits}}, 2*time.Minute
	})
	b.Cleanup(w.Close)
	return w
}

// BenchmarkSession is a whole LPP session over a pipe, the simulated handset included.
func BenchmarkSession(b *testing.B) {
	inits := make(mailbox, 1)
	defer close(inits)
	w := newBenchWorld(b, inits)
	phone := w.newPhone(alice, here, from(aliceAddress))
	phone.Dial = func(ctx context.Context) (net.Conn, error) {
		ours, theirs := net.Pipe()
		go w.ServeConn(ctx, theirs, from(aliceAddress))
		return ours, nil
	}
	go func() {
		for init := range inits {
			_, _ = phone.Answer(context.Background(), init)
		}
	}()
	b.ReportAllocs()
	for b.Loop() {
		check(b, w.locate(forAlice).err)
	}
}

// BenchmarkWaiting reports the memory of sessions that wait for their handset's
// LPP on open TLS connections: heap and stacks, with the agents' goroutines. The
// clients' TLS state is dropped first, and the pipes under it stand in for sockets.
func BenchmarkWaiting(b *testing.B) {
	authority, err := certs.NewAuthority("test")
	check(b, err)
	cert, err := authority.Issue(certs.Loopback(fqdn))
	check(b, err)
	server := &tls.Config{Certificates: []tls.Certificate{cert}, SessionTicketsDisabled: true}
	client := &tls.Config{RootCAs: authority.Pool(), ServerName: fqdn, CurvePreferences: []tls.CurveID{tls.X25519}}
	for _, sessions := range []int{1000, 10_000} {
		b.Run(strconv.Itoa(sessions), func(b *testing.B) {
			inits := make(mailbox, 1)
			w := newBenchWorld(b, inits)
			for b.Loop() {
				var agents sync.WaitGroup
				var pipes []io.Closer
				before := memoryInUse()
				for n := range sessions {
					id := ulp.Identity{Kind: ulp.KindMSISDN, Value: fmt.Sprint(15550000000 + n)}
					agents.Go(func() { w.locate(slp.Request{Target: slp.Target{ID: id}}) })
					ours, theirs := net.Pipe()
					go w.ServeConn(context.Background(), tls.Server(theirs, server), from(aliceAddress))
					conn, init := tls.Client(ours, client), <-inits
					s := &script{
						t: b, conn: conn, frames: ulp.NewFrameReader(conn), version: ulp.Version{Maj: 2},
						id: decode(b, init).SessionID, ver: asn1per.Some(ulp.InitHashSHA256(fqdn, init)),
					}
					s.send(s.posInit()).expect("SUPL POS")
					pipes = append(pipes, ours)
				}
				b.ReportMetric(float64(memoryInUse()-before)/float64(sessions), "B/session")
				for _, pipe := range pipes {
					pipe.Close()
				}
				agents.Wait()
			}
		})
	}
}

func memoryInUse() int64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return int64(m.HeapInuse + m.StackInuse)
}
