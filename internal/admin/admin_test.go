package admin_test

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/eslp/eslp/internal/admin"
)

type parts []admin.Status

func (p parts) Health() []admin.Status { return p }

func TestRoutes(t *testing.T) {
	degraded := parts{{Name: "listeners", OK: true, Vital: true}, {Name: "store", Detail: "disk full"}}
	draining := parts{{Name: "listeners", Vital: true, Detail: "draining"}}
	for _, tc := range []struct {
		health parts
		path   string
		status int
		body   string
	}{
		{degraded, "/readyz", 200, "ready\nlisteners: ok\nstore: degraded (disk full)\n"},
		{draining, "/readyz", 503, "not ready\nlisteners: failed (draining)\n"},
		{draining, "/healthz", 200, "ok\n"},
		{nil, "/metrics", 200, "go_goroutines"},
		{nil, "/console", 404, "404 page not found"},
	} {
		s, err := admin.Start(admin.Config{Address: "127.0.0.1:0", Metrics: admin.NewRegistry(), Health: tc.health, Other: http.NotFoundHandler()})
		if err != nil {
			t.Fatal(err)
		}
		resp, err := http.Get(s.URL() + tc.path)
		if err != nil {
			t.Fatal(err)
		}
		body, err := io.ReadAll(resp.Body)
		resp.Body.Close()
		if err != nil || resp.StatusCode != tc.status || !strings.Contains(string(body), tc.body) {
			t.Errorf("%s: %d %q, %v; want %d %q", tc.path, resp.StatusCode, body, err, tc.status, tc.body)
		}
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	}
}
