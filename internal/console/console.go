// Package console is the operators' web interface: health, live figures, and
// what happened to each call. Everything it shows is embedded in the binary.
package console

import (
	"context"
	"embed"
	"iter"
	"log/slog"
	"net/http"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/admin"
	"github.com/eslp/eslp/internal/records"
	"github.com/eslp/eslp/slp"
)

//go:embed assets pages
var files embed.FS

// Finder reads the records of all nodes.
type Finder interface {
	Find(ctx context.Context, q records.Query) iter.Seq2[records.Entry, error]
}

// Locator places the test requests.
type Locator interface {
	Locate(ctx context.Context, req slp.Request) (slp.Result, error)
}

// CellList gives the coverage of a serving cell.
type CellList interface {
	Locate(o geo.Observations) (geo.Fix, bool)
}

// Config connects a Console to its server. Only Hosts and Users may be empty.
type Config struct {
	Node  string
	Users []User
	// Hosts are the names, besides localhost and the listener's own address,
	// under which the console may be reached.
	Hosts       []string
	Health      admin.Reporter
	Records     Finder
	Transcripts *Transcripts
	Locator     Locator
	Cells       CellList
	// API serves everything under /api/, behind the console's guards.
	API    http.Handler
	Logger *slog.Logger
}

// Console is an http.Handler for the admin listener.
type Console struct {
	http.Handler
	config Config
	logins *logins
	live   liveCache
}

// New returns a Console. With no users its pages only say how to add one, and
// the API is open: the configuration allows that on loopback alone.
func New(config Config) (*Console, error) {
	c := &Console{config: config, logins: newLogins()}
	if err := c.SetUsers(config.Users); err != nil {
		return nil, err
	}
	mux := http.NewServeMux()
	mux.Handle("GET /assets/{file}", http.FileServerFS(files))
	mux.HandleFunc("GET /login", c.showLogin)
	mux.HandleFunc("POST /login", c.logIn)
	mux.HandleFunc("POST /logout", c.logOut)
	mux.Handle("/api/", c.forPrograms(config.API))
	mux.Handle("GET /{$}", c.forUsers(c.showOverview))
	mux.Handle("GET /sessions", c.forUsers(c.showSessions))
	mux.Handle("GET /sessions.csv", c.forUsers(c.exportSessions))
	mux.Handle("GET /sessions/{id}", c.forUsers(c.showSession))
	mux.Handle("GET /sessions/{id}/geojson", c.forUsers(c.exportGeoJSON))
	mux.Handle("GET /sessions/{id}/pcapng", c.forUsers(c.exportCapture))
	mux.Handle("GET /request", c.forUsers(c.showRequestForm))
	mux.Handle("POST /request", c.forUsers(c.placeRequest))
	c.Handler = guard(config.Hosts, mux)
	return c, nil
}
