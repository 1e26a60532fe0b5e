package console

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/eslp/eslp/internal/ladder"
	"github.com/eslp/eslp/internal/pdujson"
	"github.com/eslp/eslp/internal/records"
	"github.com/eslp/eslp/internal/trace"
	"github.com/eslp/eslp/slp"
)

// call is all that is known of one record.
type call struct {
	records.Entry
	messages []slp.Message
	ladder   ladder.Ladder // a step for each message
}

type sessionPage struct {
	Frame frame
	records.Entry
	Position         string
	Cell             *servingCell
	Rungs            []rung
	Findings         []string
	Plots            []plot
	Layers           []layer
	GeoJSON, Capture string
	// Forgotten is set if there was a session, but its messages are not on this node.
	Forgotten bool
}

// rung is one arrow of the ladder.
type rung struct {
	ladder.Step
	OffsetMS  float64
	JSON, Hex string
	Flagged   bool
}

func (c *Console) showSession(w http.ResponseWriter, v visit) {
	call, ok := c.findCall(w, v)
	if !ok {
		return
	}
	page := sessionPage{
		Frame:     c.frame(v, "Session"),
		Entry:     call.Entry,
		Cell:      c.servingCellOf(call),
		Layers:    c.layersOf(call),
		GeoJSON:   recordLink(call.ID, "/geojson", call.Time),
		Forgotten: call.Session != "" && call.messages == nil,
	}
	if call.messages != nil {
		page.Capture = recordLink(call.ID, "/pcapng", call.Time)
	}
	if call.Fix != nil {
		page.Position = ladder.DescribeFix(call.Fix.AtConfidence(deliveryConfidence))
	}
	page.Rungs, page.Findings = call.rungs()
	page.Plots = plotsOf(page.Layers)
	render(w, http.StatusOK, "session", page)
}

func (c *Console) exportCapture(w http.ResponseWriter, v visit) {
	if call, ok := c.findCall(w, v); ok {
		w.Header().Set("Content-Type", trace.ContentType)
		w.Header().Set("Content-Disposition", `attachment; filename="session.pcapng"`)
		_ = trace.WriteAll(w, call.messages) // fails only when the browser has gone
	}
}

// findCall answers the request itself if it fails.
func (c *Console) findCall(w http.ResponseWriter, v visit) (call, bool) {
	q := records.Query{ID: v.PathValue("id"), NewestFirst: true, Limit: 1}
	if at, err := strconv.ParseInt(v.FormValue("at"), 10, 40); err == nil {
		q.Since, q.Until = time.Unix(at, 0).Add(-time.Minute), time.Unix(at, 0).Add(time.Minute)
	}
	entries, err := collect(c.config.Records.Find(v.Context(), q))
	if len(entries) == 0 {
		page, status := c.frame(v, "Session"), http.StatusNotFound
		page.Problem = "There is no such record. It may have passed its retention time."
		if err != nil {
			page.Problem, status = "The records cannot be read: "+err.Error(), http.StatusServiceUnavailable
		}
		render(w, status, "problem", page)
		return call{}, false
	}
	found := call{Entry: entries[0]}
	if id, err := hex.DecodeString(found.Session); err == nil && len(id) == len(slp.SessionID{}) {
		found.messages = c.config.Transcripts.Of(slp.SessionID(id), found.Time)
	}
	for _, m := range found.messages {
		found.ladder.Steps = append(found.ladder.Steps, ladder.FromMessage(m))
	}
	return found, true
}

func (c call) rungs() (rungs []rung, findings []string) {
	for i, step := range c.ladder.Steps {
		pdu := c.messages[i].PDU
		rungs = append(rungs, rung{Step: step, JSON: indentedJSON(pdu), Hex: hex.EncodeToString(pdu)})
	}
	for _, f := range c.ladder.Findings() {
		findings = append(findings, f.String())
		if f.Step >= 0 && f.Step < len(rungs) {
			rungs[f.Step].Flagged = true
		}
	}
	if c.Fix != nil && c.Fix.Contradicted {
		findings = append(findings, "the handset's position contradicts its serving cell, so the uncertainty was widened")
	}
	if c.Agent != "" {
		rungs = c.withAgent(rungs)
	}
	for i := range rungs {
		rungs[i].OffsetMS = rungs[i].Time.Sub(rungs[0].Time).Seconds() * 1000
	}
	return rungs, findings
}

// withAgent adds the agent's request and its answer where they came in time.
func (c call) withAgent(rungs []rung) []rung {
	answered := c.Time.Add(time.Duration(c.DurationMS * float64(time.Millisecond)))
	request := ladder.Summary{Name: "Request", Detail: fmt.Sprintf("%s service, from %s", c.Service, c.Agent)}
	answer := ladder.Summary{Name: "Answer", Detail: string(c.Result)}
	rungs = insertByTime(rungs, ladder.Step{Time: c.Time, Direction: ladder.FromAgent, Summary: request})
	return insertByTime(rungs, ladder.Step{Time: answered, Direction: ladder.ToAgent, Summary: answer})
}

func insertByTime(rungs []rung, step ladder.Step) []rung {
	i := slices.IndexFunc(rungs, func(r rung) bool {
		return r.Time.After(step.Time) || r.Time.Equal(step.Time) && step.Direction == ladder.FromAgent
	})
	if i < 0 {
		i = len(rungs)
	}
	return slices.Insert(rungs, i, rung{Step: step})
}

func indentedJSON(pdu []byte) string {
	codec, err := pdujson.New("ulp")
	if err != nil {
		return err.Error()
	}
	compact, err := codec.AppendJSON(nil, pdu, true)
	if err != nil {
		return err.Error()
	}
	var indented bytes.Buffer
	if err := json.Indent(&indented, compact, "", "  "); err != nil {
		return err.Error()
	}
	return indented.String()
}
