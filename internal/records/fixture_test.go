package records

import (
	"bytes"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/eslp/eslp/internal/refdata"
	"github.com/eslp/eslp/internal/store"
	"github.com/eslp/eslp/internal/store/storetest"
	"github.com/eslp/eslp/slp"
)

var newFixture = flag.String("new-fixture", "", "write a data folder and a backup of the present formats to testdata/store/`NAME`")

// century keeps the fixtures' content from expiring.
const century = 100 * 365 * 24 * time.Hour

func fixtures() string { return filepath.Join(refdata.ModuleRoot(), "testdata", "store") }

func openForEver(t *testing.T, dir string) *Store {
	return must(Open(storetest.Open(t, store.Config{Dir: dir, Node: "a"}), Config{Retention: century, LastFixRetention: century, PushRetention: century, AssignmentRetention: century}))
}

func writeFixture(t *testing.T, dir string) {
	check(t, os.Mkdir(dir, 0o755))
	s := openForEver(t, filepath.Join(dir, "data"))
	saveSamples(t, s)
	s.SaveAssignment(alicesAddress)
	var backup bytes.Buffer
	check(t, errors.Join(
		s.SaveLastFix(t.Context(), slp.LastFix{ID: alice, Fix: sampleFix()}),
		s.SaveURI(t.Context(), slp.URI{Token: "token", Expires: noon.Add(century / 2), Target: slp.Target{ID: alice}}),
		s.Outbox().Add(Push{Agent: "psap", URL: "http://127.0.0.1/", Body: []byte("report")}),
		s.store.Flush(t.Context()), s.store.Backup(t.Context(), &backup), s.store.Close(),
		os.WriteFile(filepath.Join(dir, "backup.gz"), backup.Bytes(), 0o644),
	))
}

func expectFixtureContent(t *testing.T, s *Store) {
	var table bytes.Buffer
	check(t, WriteCSV(&table, s.Find(t.Context(), Query{})))
	if text := table.Bytes(); bytes.Count(text, []byte("\n")) != 4 || !bytes.Contains(text, []byte("2000.000,-33.500000,151.250000,20.0")) {
		t.Errorf("records:\n%s", text)
	}
	storetest.Eventually(t, "the last fix and the URI are read", func() bool {
		last, _, _ := s.LastFix(t.Context(), alice)
		uri, _, _ := s.URI(t.Context(), "token")
		return last.Fix.Centre == sampleFix().Centre && uri.Target.ID == alice
	})
	expectAssignments(t, follow(t, s), alicesAddress)
	runOutbox(t, s, func(p Push) error {
		if string(p.Body) != "report" {
			t.Errorf("push %+v", p)
		}
		return nil
	})
	storetest.Eventually(t, "the waiting push is delivered", func() bool { return s.Outbox().Stats().Delivered == 1 })
}

func TestEveryReleasedFormatStillOpens(t *testing.T) {
	if *newFixture != "" {
		writeFixture(t, filepath.Join(fixtures(), *newFixture))
	}
	for _, entry := range must(os.ReadDir(fixtures())) {
		fixture := filepath.Join(fixtures(), entry.Name())
		t.Run(entry.Name()+" folder", func(t *testing.T) {
			dir := t.TempDir()
			check(t, os.CopyFS(dir, os.DirFS(filepath.Join(fixture, "data"))))
			expectFixtureContent(t, openForEver(t, dir))
		})
		t.Run(entry.Name()+" backup", func(t *testing.T) {
			s := openForEver(t, t.TempDir())
			must(s.store.Restore(t.Context(), bytes.NewReader(must(os.ReadFile(filepath.Join(fixture, "backup.gz"))))))
			expectFixtureContent(t, s)
		})
	}
}
