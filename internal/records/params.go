package records

import (
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/eslp/eslp/slp"
)

// ParseQuery reads the parameters since, until, msid, agent, id, session,
// result, text, limit and order (oldest or newest).
func ParseQuery(values url.Values, now time.Time) (q Query, err error) {
	for name := range values {
		if value := values.Get(name); value != "" {
			if err := q.set(name, value, now); err != nil {
				return Query{}, fmt.Errorf("%s: %w", name, err)
			}
		}
	}
	if !q.Until.IsZero() && q.Until.Before(q.Since) {
		return Query{}, fmt.Errorf("until (%s) is before since (%s)", q.Until.Format(time.RFC3339), q.Since.Format(time.RFC3339))
	}
	return q, nil
}

func (q *Query) set(name, value string, now time.Time) (err error) {
	switch name {
	case "since":
		q.Since, err = parseTime(value, now)
	case "until":
		q.Until, err = parseTime(value, now)
	case "msid":
		q.Identity = value
	case "agent":
		q.Agent = value
	case "id":
		q.ID = value
	case "session":
		q.Session = value
	case "result":
		q.Result = slp.Outcome(value)
	case "text":
		q.Text = value
	case "limit":
		if q.Limit, err = strconv.Atoi(value); err != nil || q.Limit < 0 {
			return fmt.Errorf("%q is not a number of records", value)
		}
	case "order":
		if q.NewestFirst = value == "newest"; !q.NewestFirst && value != "oldest" {
			return fmt.Errorf("%q is neither oldest nor newest", value)
		}
	default:
		return errors.New("unknown parameter")
	}
	return err
}

// parseTime reads a time, in UTC unless it says otherwise, or an age.
func parseTime(text string, now time.Time) (time.Time, error) {
	text = strings.TrimSpace(text)
	if age, err := time.ParseDuration(text); err == nil {
		return now.Add(-age.Abs()), nil
	}
	if number, ok := strings.CutSuffix(text, "d"); ok {
		if days, err := strconv.ParseUint(number, 10, 16); err == nil {
			return now.AddDate(0, 0, -int(days)), nil
		}
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("%q is neither a time, such as 2026-03-01 or 2026-03-01T14:30:00Z, nor an age, such as 90m or 7d", text)
}
