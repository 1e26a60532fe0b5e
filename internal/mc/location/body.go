// Package location is the location management server (LMS) and client (LMC):
// contexts, reporting configuration, location reports and notifications.
package location

import (
	"regexp"

	"github.com/eslp/eslp/internal/mc/mcxml"
)

// contextsPath is the node that contexts are created under.
const contextsPath = "/LMC_contexts/"

// validLMCID admits UUIDs, URNs and URIs, but nothing that a path would resolve.
var validLMCID = regexp.MustCompile(`^[A-Za-z0-9][\w.:@+~=-]{0,127}$`)

// Subject says whose context a body is about. Naming the client as well ties a
// signed body to one context.
type Subject struct {
	User   mcxml.ID `xml:"mcloc-id"`
	Client string   `xml:"lmc-id,omitempty"`
}

func (s Subject) subject() Subject { return s }

// addressed is a body that has a Subject.
type addressed interface {
	mcxml.Body
	subject() Subject
}

// Trigger is a reason to report.
type Trigger string

// The triggers.
const (
	Periodic   Trigger = "periodic"
	Distance   Trigger = "distance"
	CellChange Trigger = "cell-change"
	// Configured is the first report under a reporting configuration.
	Configured Trigger = "configured"
)

// Reporting says when to report. A zero field is a trigger that is off.
type Reporting struct {
	// Period is in seconds.
	Period int `xml:"period,omitempty" json:"period,omitempty" range:"0 31536000"`
	// Distance is in metres from the last report.
	Distance   float64 `xml:"distance,omitempty" json:"distance,omitempty" range:"0 20000000"`
	CellChange bool    `xml:"cell-change,omitempty" json:"cell_change,omitempty"`
}

// Users is a list of users.
type Users struct {
	IDs []mcxml.ID `xml:"user,omitempty"`
}

// Wishes are what a client asks for. What is left out gets the default.
type Wishes struct {
	// Capabilities lists the triggers that the device can evaluate; by default all.
	Capabilities []Trigger  `xml:"capability,omitempty" enum:"periodic distance cell-change"`
	Reporting    *Reporting `xml:"reporting,omitempty"`
	// Notify lists who is told of the user's location; by default all who may be.
	Notify *Users `xml:"notify,omitempty"`
}

// ContextRequest creates a context or replaces it.
type ContextRequest struct {
	Subject
	Wishes
}

// Root implements mcxml.Body.
func (ContextRequest) Root() string { return "context-request" }

// ContextDelete is the body of a DELETE, which is there to be signed.
type ContextDelete struct{ Subject }

// Root implements mcxml.Body.
func (ContextDelete) Root() string { return "context-delete" }

// ContextDeleted confirms a deletion.
type ContextDeleted struct{ Subject }

// Root implements mcxml.Body.
func (ContextDeleted) Root() string { return "context-deleted" }

// ContextList names a user's contexts, so that those of lost devices can be deleted.
type ContextList struct {
	User    mcxml.ID `xml:"mcloc-id"`
	Clients []string `xml:"lmc-id,omitempty"`
}

// Root implements mcxml.Body.
func (ContextList) Root() string { return "contexts" }

// Mode says which reporting is in force.
type Mode string

// The modes.
const (
	Normal    Mode = "normal"
	Emergency Mode = "emergency"
)

// Configuration is the reporting in force for a client.
type Configuration struct {
	Subject
	Mode      Mode      `xml:"mode" enum:"normal emergency"`
	Reporting Reporting `xml:"reporting"`
}

// Root implements mcxml.Body.
func (Configuration) Root() string { return "reporting-configuration" }

// Context is a context as the server holds it.
type Context struct {
	Configuration
	Capabilities []Trigger       `xml:"capability,omitempty" enum:"periodic distance cell-change"`
	Protection   string          `xml:"protection" enum:"none confidentiality integrity both"`
	Notify       Users           `xml:"notify"`
	Location     *mcxml.Location `xml:"location,omitempty"`
}

// Root implements mcxml.Body.
func (Context) Root() string { return "context" }

// Report is a location information report.
type Report struct {
	Subject
	Trigger  Trigger        `xml:"trigger,omitempty" enum:"periodic distance cell-change configured"`
	Location mcxml.Location `xml:"location"`
}

// Root implements mcxml.Body.
func (Report) Root() string { return "location-report" }

// Notification tells an authorised user where another user is.
type Notification struct {
	User     mcxml.ID       `xml:"mcloc-id"`
	Mode     Mode           `xml:"mode" enum:"normal emergency"`
	Location mcxml.Location `xml:"location"`
}

// Notifications holds the latest news of each user since a cursor.
type Notifications struct {
	Subject
	// Cursor is the "after" of the next request.
	Cursor int64          `xml:"cursor"`
	Items  []Notification `xml:"notification,omitempty"`
}

// Root implements mcxml.Body.
func (Notifications) Root() string { return "notifications" }
