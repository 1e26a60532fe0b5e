// Package priority is the priority state server, and the MCX server's side of
// CSC-14: a user's emergency state is set with PUBLISH, retrieved and followed
// with SUBSCRIBE, and announced with NOTIFY.
package priority

import (
	"slices"
	"time"

	"github.com/eslp/eslp/internal/mc/mcxml"
)

// Event names the SIP event package.
const Event = "mc-priority-state"

// Group is a group to be used for emergency communication on one service.
type Group struct {
	ID      mcxml.ID      `xml:"id" json:"id"`
	Service mcxml.Service `xml:"service" json:"service" enum:"mcptt mcvideo mcdata"`
}

// Alert puts a user into the emergency state.
type Alert struct {
	User         mcxml.ID `xml:"user" json:"user"`
	Organisation string   `xml:"organisation,omitempty" json:"organisation,omitempty"`
	// Notify lists the groups and users to alert, besides Groups.
	Notify []mcxml.ID `xml:"notify,omitempty" json:"notify,omitempty"`
	Groups []Group    `xml:"group,omitempty" json:"groups,omitempty"`
	// Services are the user's emergency services. The one that raises the alert is among them.
	Services []mcxml.Service `xml:"service,omitempty" json:"services,omitempty" enum:"mcptt mcvideo mcdata"`
	Location *mcxml.Location `xml:"location,omitempty" json:"location,omitempty"`
}

// Root implements mcxml.Body.
func (Alert) Root() string { return "emergency-alert" }

// Cancellation ends a user's emergency state.
type Cancellation struct {
	User mcxml.ID `xml:"user"`
	// By is the user who cancels, as the MCX server has authenticated them.
	By mcxml.ID `xml:"by"`
	// AlertID, if given, keeps a late cancellation from ending a later alert.
	AlertID string `xml:"alert-id,omitempty"`
}

// Root implements mcxml.Body.
func (Cancellation) Root() string { return "emergency-cancel" }

// Action says through which service, and when, a state changed.
type Action struct {
	By      mcxml.ID      `xml:"by" json:"by"`
	Service mcxml.Service `xml:"service" json:"service" enum:"mcptt mcvideo mcdata"`
	Time    time.Time     `xml:"time" json:"time"`
}

// State is a user's emergency state with its latest alert. A cancelled one
// keeps the groups, which the cancellation must reach, but not the location.
type State struct {
	Alert
	Active  bool   `xml:"active" json:"active"`
	AlertID string `xml:"alert-id,omitempty" json:"alert_id,omitempty"`
	// Version grows with each change.
	Version   int64   `xml:"version" json:"version"`
	Raised    *Action `xml:"raised,omitempty" json:"raised,omitempty"`
	Cancelled *Action `xml:"cancelled,omitempty" json:"cancelled,omitempty"`
}

// Root implements mcxml.Body.
func (State) Root() string { return "emergency-state" }

// Filter narrows a subscription to one user.
type Filter struct {
	User mcxml.ID `xml:"user"`
}

// Root implements mcxml.Body.
func (Filter) Root() string { return "state-filter" }

// Notification is the body of a NOTIFY.
type Notification struct {
	// Complete ends the states that were active when the subscription began.
	// Any other user was then in no emergency.
	Complete bool    `xml:"complete,omitempty"`
	States   []State `xml:"emergency-state,omitempty"`
}

// Root implements mcxml.Body.
func (Notification) Root() string { return "emergency-states" }

func union[T comparable](have, more []T) []T {
	for _, item := range more {
		if !slices.Contains(have, item) {
			have = append(have, item)
		}
	}
	return have
}
