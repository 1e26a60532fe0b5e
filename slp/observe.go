package slp

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"time"
)

// guard calls f, and reports whether it returned rather than panicked.
func (e *Engine) guard(f func()) (ok bool) {
	defer func() {
		if v := recover(); v != nil {
			e.reportPanic(v)
		}
	}()
	f()
	return true
}

func (e *Engine) reportPanic(v any) {
	// Any value but the runtime's own might hold a position or an identity.
	what := fmt.Sprintf("%T", v)
	if err, ok := v.(runtime.Error); ok {
		what = err.Error()
	}
	e.cfg.Logger.Error("a panic ended one session", "panic", what, "stack", string(debug.Stack()))
	if o := e.cfg.Observer; o != nil {
		defer func() { _ = recover() }() // the Observer may be what panics
		o.Incident(IncidentPanic)
	}
}

func (e *Engine) incident(i Incident) {
	if o := e.cfg.Observer; o != nil {
		e.guard(func() { o.Incident(i) })
	}
}

func (e *Engine) observe(m Message) {
	if o := e.cfg.Observer; o != nil {
		m.Time = time.Now()
		e.guard(func() { o.Message(m) })
	}
}

func (e *Engine) sessionEnded(s Summary) {
	if o := e.cfg.Observer; o != nil {
		e.guard(func() { o.SessionEnded(s) })
	}
}
