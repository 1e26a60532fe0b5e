package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/ladder"
	"github.com/eslp/eslp/mlp"
)

// locatedTarget is what `eslp locate` prints of one target.
type locatedTarget struct {
	MSID     string   `json:"msid"`
	MSIDType string   `json:"msid_type"`
	Code     mlp.Code `json:"resid"`
	Result   string   `json:"result"`
	Info     string   `json:"info,omitempty"`
	URI      string   `json:"uri,omitempty"`
	// Point and Radius are the circle that encloses Fix.
	*geo.Point
	Radius    float64  `json:"radius_m,omitempty"`
	Fix       *geo.Fix `json:"fix,omitempty"`
	QoSNotMet bool     `json:"qos_not_met,omitempty"`
}

// printLocated prints each target's result, and fails unless all are located.
// A refusal of the whole request is each target's result too, for scripts.
func printLocated(w io.Writer, asJSON bool, req mlp.Request, answer mlp.Answer, failure error) error {
	if refusal, ok := errors.AsType[*mlp.Error](failure); ok && asJSON {
		for _, t := range req.Targets {
			answer.Positions = append(answer.Positions, mlp.Position{Target: t, Err: refusal})
		}
	}
	located := 0
	for _, p := range answer.Positions {
		if p.Err == nil && (p.Fix.Valid() || p.URI != "") {
			located++
		}
		var err error
		if t := newLocatedTarget(p); asJSON {
			err = json.NewEncoder(w).Encode(t)
		} else {
			_, err = io.WriteString(w, t.String())
		}
		if err != nil {
			return err
		}
	}
	if failure == nil && located < len(req.Targets) {
		return fmt.Errorf("located %d of %d", located, len(req.Targets))
	}
	return failure
}

func newLocatedTarget(p mlp.Position) locatedTarget {
	t := locatedTarget{URI: p.URI, QoSNotMet: p.QoSNotMet}
	if len(p.Target.IDs) > 0 {
		t.MSID, t.MSIDType = p.Target.IDs[0].Value, string(p.Target.IDs[0].Type)
	}
	if p.Err != nil {
		t.Code, t.Info = p.Err.Code, p.Err.Info
	}
	if circle := p.Fix.AsCircle(); p.Fix.Valid() {
		t.Point, t.Radius, t.Fix = &circle.Centre, circle.SemiMajor, &p.Fix
	}
	t.Result = t.Code.String()
	return t
}

func (t locatedTarget) String() string {
	var b strings.Builder
	row := func(shown bool, name, format string, args ...any) {
		if shown {
			fmt.Fprintf(&b, "  %-12s %s\n", name, ladder.Printable(fmt.Sprintf(format, args...)))
		}
	}
	fmt.Fprintln(&b, ladder.Printable(t.MSIDType+" "+t.MSID))
	row(t.Code != mlp.OK, "failed", "%v", &mlp.Error{Code: t.Code, Info: t.Info})
	row(t.URI != "", "location URI", "%s", t.URI)
	if f := t.Fix; f != nil {
		row(true, "position", "%.6f, %.6f", t.Lat, t.Lon)
		row(t.Radius == 0, "within", "not stated")
		row(t.Radius > 0, "within", "%.0f m (%s, %s)", t.Radius, f.Shape, describeConfidence(f.Confidence))
		row(f.Altitude.Known, "height", "%s above the ellipsoid", describeHeight(f.Altitude))
		row(f.Pressure > 0, "pressure", "%.0f Pa", f.Pressure)
		row(f.Velocity.Known, "moving", "%.0f m/s towards %.0f°", f.Velocity.Speed, f.Velocity.Bearing)
		row(true, "method", "%s", cmp.Or(string(f.Method), "not stated"))
		row(true, "time", "%s", f.Time.Format(time.RFC3339))
		row(t.QoSNotMet, "warning", "the quality asked for was not met")
	}
	return b.String()
}

func describeConfidence(percent int) string {
	if percent == 0 {
		return "confidence not stated"
	}
	return fmt.Sprintf("%d%% confidence", percent)
}

func describeHeight(a geo.Altitude) string {
	if a.Uncertainty == 0 {
		return fmt.Sprintf("%.0f m", a.Metres)
	}
	return fmt.Sprintf("%.0f ± %.0f m", a.Metres, a.Uncertainty)
}
