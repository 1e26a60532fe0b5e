package gateway

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/records"
	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/internal/store/storetest"
	"github.com/eslp/eslp/internal/xmlio/xmltest"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

// inbox is never contacted: the fake outbox only notes its pushes.
const inbox = "https://127.0.0.1/reports"

func pushing(p Push) Agent { return Agent{ID: "psap", Password: "secret", Push: p} }

func (b bench) async(content string) (mlp.Answer, error) {
	return b.send(svcInit("psap", "secret", `<eme_lir res_type="ASYNC">`+content+"</eme_lir>"))
}

func TestAnAsynchronousRequestIsReportedTargetByTarget(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, pushing(Push{URLs: []string{inbox}, ID: "slp"}))
		b.locate = func(_ context.Context, req slp.Request) (slp.Result, error) {
			time.Sleep(time.Duration(len(req.Target.ID.Value)) * time.Second)
			return slp.Result{Fix: fix100()}, nil
		}
		answer := must(b.async(`<msids><msid>22</msid><msid>1</msid></msids><pushaddr><url>` + inbox + `?call=7</url><id>u</id><pwd>p</pwd></pushaddr>`))
		if err := b.Drain(t.Context()); err != nil || answer.RequestID == "" || len(b.pushes) != 2 {
			t.Fatalf("%v, %+v, %d pushes", err, answer, len(b.pushes))
		}
		if len(b.records) != 2 || b.records[0].Outcome != slp.OutcomeAccepted || !strings.Contains(b.records[0].Cause, answer.RequestID) {
			t.Errorf("records of the acknowledgement: %+v", b.records)
		}
		for i, msid := range []string{"1", "22"} {
			r := must(mlp.ParseReport(b.pushes[i].Body))
			if b.pushes[i].URL != inbox+"?call=7" || r.RequestID != answer.RequestID || r.Client.ID != "u" ||
				r.Positions[0].Target.IDs[0].Value != msid || !r.Positions[0].Fix.Valid() {
				t.Errorf("%s: %+v", b.pushes[i].URL, r)
			}
		}
	})
}

func TestCloseReportsWhatDrainCouldNotWaitFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, pushing(Push{URLs: []string{inbox}}))
		b.locate = func(ctx context.Context, _ slp.Request) (slp.Result, error) {
			<-ctx.Done()
			return slp.Result{}, ctx.Err()
		}
		must(b.async(caller))
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		if err := b.Drain(ctx); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("Drain: %v", err)
		}
		if b.Close(); b.pushes[0].URL != inbox || must(mlp.ParseReport(b.pushes[0].Body)).Positions[0].Err.Code != mlp.SystemFailure {
			t.Errorf("%s", b.pushes[0].Body)
		}
	})
}

func TestAPushAddressMustBeConfigured(t *testing.T) {
	b := newBench(t, pushing(Push{URLs: []string{inbox}}), Agent{ID: "other", Password: "pw", Push: Push{Emerep: "https://127.0.0.2/"}})
	for _, url := range []string{
		"http://127.0.0.1/reports", "https://127.0.0.1:444/reports", inbox + "/../admin", inbox + "2",
		"https://127.0.0.1@127.0.0.3/reports", "https://127.0.0.2/", "reports",
	} {
		if got := result(b.async(caller + "<pushaddr><url>" + url + "</url></pushaddr>")); !strings.HasPrefix(got.Info, "pushaddr") {
			t.Errorf("%s: %v", url, got)
		}
	}
	if b.Close(); len(b.pushes)+len(b.requests) > 0 {
		t.Errorf("%+v, %+v", b.pushes, b.requests)
	}
}

func TestWithNowhereToPushTheAnswerComesAtOnce(t *testing.T) {
	if a := must(newBench(t, psap).async(caller)); a.RequestID != "" || !a.Positions[0].Fix.Valid() {
		t.Errorf("%+v", a)
	}
}

func TestEmerep(t *testing.T) {
	named := slp.Target{ID: ulp.Identity{Kind: ulp.KindIMSI, Value: "00101"}, Address: netip.IPv6Loopback()}
	var docs []string
	for _, c := range []struct {
		record slp.Record
		want   []string
	}{
		{slp.Record{ID: "r1", Target: named, Verified: true, Fix: new(fix100())}, []string{`"IMSI">00101<`, `"IPV6">::1<`, "<radius>100<", "<trans_id>r1<"}},
		{slp.Record{ID: "r2", Target: named, Fix: new(fix100())}, []string{"<trans_id>unverified:r2<"}},
		{slp.Record{ID: "r3", Outcome: slp.OutcomeNoPosition}, []string{">anonymous<", `resid="6"`, "unverified"}},
		{slp.Record{Outcome: slp.OutcomeOverloaded}, nil},
		{slp.Record{Outcome: slp.OutcomeURI}, nil},
		{slp.Record{Service: slp.Standard, Fix: new(fix100())}, nil},
	} {
		b := newBench(t, pushing(Push{Emerep: inbox, Version: "3.4"}), Agent{ID: "other", Password: "pw", Push: Push{URLs: []string{inbox}}})
		b.Report(c.record)
		if b.Close(); len(b.pushes) != min(1, len(c.want)) {
			t.Errorf("%+v: %d pushes", c.record, len(b.pushes))
		}
		for _, p := range b.pushes {
			xmltest.Contains(t, string(p.Body), append(c.want, "<emerep")...)
			docs = append(docs, string(p.Body))
		}
	}
	xmltest.Validate(t, xmltest.MLPGrammar(t, "3.4/MLP_v3_4.dtd"), docs...)
}

func TestAPushIsRetriedOverMutualTLSUntilItIsTaken(t *testing.T) {
	var attempts atomic.Int32
	taken, ca := make(chan []byte, 1), must(certs.NewAuthority("agents"))
	url := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if attempts.Add(1) == 1 || len(r.TLS.VerifiedChains) == 0 {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		taken <- must(io.ReadAll(r.Body))
	}), identityFrom(ca, "agent"))
	outbox := must(records.Open(storetest.Open(t, store.Config{}), records.Config{})).Outbox()
	g := must(New(Config{Agents: []Agent{pushing(Push{Emerep: url})}, Outbox: outbox, PushTLS: identityFrom(ca, "slp")}))
	defer g.Close()
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { outbox.Run(ctx, g.DeliverPush) })
	defer running.Wait()
	defer cancel()

	g.Report(slp.Record{Fix: new(fix100())})
	if report := must(mlp.ParseReport(<-taken)); !report.Positions[0].Fix.Valid() || attempts.Load() != 2 {
		t.Errorf("%+v after %d attempts", report, attempts.Load())
	}
}

func TestDeliveryGoesNowhereElse(t *testing.T) {
	elsewhere := serve(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a position went astray") }), nil)
	url := serve(t, http.RedirectHandler(elsewhere, http.StatusTemporaryRedirect), nil)
	b := newBench(t, pushing(Push{URLs: []string{url}}))
	if err := b.DeliverPush(t.Context(), records.Push{Agent: "psap", URL: url}); err == nil || errors.Is(err, records.ErrUndeliverable) {
		t.Errorf("a redirect: %v", err)
	}
	for _, p := range []records.Push{{Agent: "psap", URL: elsewhere}, {Agent: "removed", URL: url}} {
		if err := b.DeliverPush(t.Context(), p); !errors.Is(err, records.ErrUndeliverable) {
			t.Errorf("%+v: %v", p, err)
		}
	}
}
