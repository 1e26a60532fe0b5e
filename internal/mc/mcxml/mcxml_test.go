package mcxml_test

import (
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/eslp/eslp/internal/mc/gateway"
	"github.com/eslp/eslp/internal/mc/location"
	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mctest"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/priority"
	"github.com/eslp/eslp/internal/refdata"
)

// bodies has one of each, with every field set.
func bodies() []mcxml.Body {
	const user = "sip:a&b@example.org"
	noon := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	place := mcxml.Location{Latitude: -33.5, Longitude: -70.25, Radius: 12, Confidence: 90, Altitude: new(0.0), Cell: "<1>", Time: noon, Source: mcxml.SourceESLP}
	who, users := location.Subject{User: user, Client: "c"}, location.Users{IDs: []mcxml.ID{user}}
	reporting, can := location.Reporting{Period: 5, Distance: 1.5, CellChange: true}, []location.Trigger{location.Periodic}
	configuration := location.Configuration{Subject: who, Mode: location.Emergency, Reporting: reporting}
	alert := priority.Alert{
		User: user, Organisation: "]]> & co", Notify: users.IDs, Groups: []priority.Group{{ID: user, Service: mcxml.MCData}}, Services: mcxml.Services(), Location: &place,
	}
	action := &priority.Action{By: user, Service: mcxml.MCPTT, Time: noon}
	state := priority.State{Alert: alert, Active: true, AlertID: "a", Version: 2, Raised: action, Cancelled: action}
	return []mcxml.Body{
		&place, &mchttp.Error{Code: mchttp.Forbidden, Text: "no"},
		&location.ContextRequest{Subject: who, Wishes: location.Wishes{Capabilities: can, Reporting: &reporting, Notify: &users}},
		&location.Context{Configuration: configuration, Capabilities: can, Protection: "both", Notify: users, Location: &place},
		&location.ContextDelete{Subject: who}, &location.ContextDeleted{Subject: who}, &configuration, &location.ContextList{User: user, Clients: []string{"a", "b"}},
		&location.Report{Subject: who, Trigger: location.Configured, Location: place},
		&location.Notifications{Subject: who, Cursor: 7, Items: []location.Notification{{User: user, Mode: location.Normal, Location: place}}},
		&alert, &state, &priority.Cancellation{User: user, By: user, AlertID: "a"}, &priority.Filter{User: user},
		&priority.Notification{Complete: true, States: []priority.State{state}},
		&gateway.Connection{ID: user, Key: "k"}, &gateway.Response{ID: user, Result: gateway.Withdrawing, Lease: 60},
	}
}

func emptyLike(body mcxml.Body) mcxml.Body {
	return reflect.New(reflect.TypeOf(body).Elem()).Interface().(mcxml.Body)
}

func TestEveryBodyIsReadAsItWasWritten(t *testing.T) {
	for _, body := range bodies() {
		read := emptyLike(body)
		if err := mcxml.Unmarshal(mcxml.Marshal(body), "", read); err != nil || !cmp.Equal(body, read) {
			t.Errorf("%v\n%s", err, cmp.Diff(body, read))
		}
	}
}

func TestEveryBodyIsValidUnderThePublishedSchema(t *testing.T) {
	args := []string{"--noout", "--nonet", "--schema", filepath.Join(refdata.ModuleRoot(), "docs", "schemas", "mc.xsd")}
	for _, body := range bodies() {
		args = append(args, mctest.File(t, body.Root(), mcxml.Marshal(body)))
	}
	if out, err := exec.Command(refdata.Tool(t, "xmllint"), args...).CombinedOutput(); err != nil {
		t.Errorf("%s", out)
	}
}

func TestAFaultIsNamedAndNoValueQuoted(t *testing.T) {
	for content, want := range map[string]string{
		"<latitude>91.7</latitude><longitude>0</longitude>":                  "location/latitude: must be a number from -90 to 90",
		"<latitude>1,7</latitude><longitude>0</longitude>":                   "with a point for decimals",
		"<latitude>1.7</latitude>":                                           "<longitude> is missing",
		"<latitude>1.7</latitude><latitude>2</latitude>":                     "given twice",
		"<latitude>1.7</latitude><longitude>0</longitude><radious/>":         "unknown element <radious>",
		"<latitude>1.7</latitude><longitude>0</longitude><time>12:00</time>": "a time with its zone",
	} {
		if err := mcxml.Unmarshal([]byte("<location>"+content+"</location>"), "", new(mcxml.Location)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "7") {
			t.Errorf("%s: %v", content, err)
		}
	}
}

func FuzzUnmarshal(f *testing.F) {
	for i, body := range bodies() {
		f.Add(uint8(i), mcxml.Marshal(body))
	}
	f.Fuzz(func(t *testing.T, kind uint8, document []byte) {
		all := bodies()
		first := emptyLike(all[int(kind)%len(all)])
		if mcxml.Unmarshal(document, "", first) != nil {
			return
		}
		if _, err := mcxml.Parse(mcxml.Marshal(first), ""); err != nil {
			t.Errorf("what was read cannot be written: %v", err)
		}
	})
}
