package feed

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/gnsstest"
	"github.com/eslp/eslp/internal/gnss/sim"
)

var quiet = slog.New(slog.DiscardHandler)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func writeNav(t *testing.T, path string, at time.Time, count int) {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o700))
	check(t, os.WriteFile(path, []byte(gnsstest.Navigation(3, sim.Broadcast(gnss.FromUTC(at)).Ephemerides[:count])), 0o600))
}

func start(t *testing.T, cfg Config) *Store {
	t.Helper()
	cfg.Logger = quiet
	s, err := New(cfg)
	check(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() { s.Run(ctx); close(done) }()
	t.Cleanup(func() { cancel(); <-done })
	return s
}

func gps(s *Store) SystemStatus { return s.Status(time.Now()).Systems[gnss.GPS] }

func TestWatchedFolder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := filepath.Join(t.TempDir(), "nav")
		check(t, os.Mkdir(dir, 0o700))
		s := start(t, Config{Nav: []string{dir}})
		want := func(after string, usable int) {
			t.Helper()
			time.Sleep(2 * pollInterval)
			if synctest.Wait(); gps(s).Usable != usable {
				t.Errorf("after %s: %+v, want %d usable", after, gps(s), usable)
			}
		}
		path := filepath.Join(dir, "day", "a.rnx")
		writeNav(t, path, time.Now(), 5)
		writeNav(t, filepath.Join(dir, ".partial"), time.Now(), 20)
		check(t, os.WriteFile(filepath.Join(dir, "README"), []byte("notes"), 0o600))
		want("a new file", 5)
		writeNav(t, path, time.Now(), 8)
		want("it grew", 8)
		check(t, os.WriteFile(path, []byte("junk"), 0o600))
		want("it was spoilt", 8)
		check(t, os.Rename(dir, dir+".away"))
		want("the folder went out of reach", 8)
		check(t, os.Rename(dir+".away", dir))
		check(t, os.Remove(path))
		want("it was removed", 0)
	})
}

func TestStaleFileShowsItsAge(t *testing.T) {
	path, recorded := filepath.Join(t.TempDir(), "old.rnx"), time.Now().Add(-48*time.Hour)
	writeNav(t, path, recorded, 5)
	if status := gps(start(t, Config{Nav: []string{path}})); status.Usable != 0 || !status.Known || status.Age.Round(time.Hour) != 48*time.Hour {
		t.Errorf("status %+v", status)
	}
	if status := gps(start(t, Config{Nav: []string{path}, Start: recorded})); status.Usable != 5 {
		t.Errorf("at the time of the recording: %+v", status)
	}
	if nav, err := Read([]string{path}, quiet); err != nil || nav.Find(gnss.Sat{Number: 1}, gnss.FromUTC(recorded)) == nil {
		t.Errorf("Read dropped old records: %v", err)
	}
}

func TestFailedReloadKeepsTheData(t *testing.T) {
	dir := t.TempDir()
	good, bad := filepath.Join(dir, "good.rnx"), filepath.Join(dir, "bad.rnx")
	writeNav(t, good, time.Now(), 5)
	check(t, os.WriteFile(bad, []byte("junk"), 0o600))
	s := start(t, Config{Nav: []string{good}})
	for want, cfg := range map[string]Config{
		"not RINEX": {Nav: []string{bad}}, "missing.rnx": {Nav: []string{filepath.Join(dir, "missing.rnx")}},
		"MOUNT": {NTRIP: []string{"ntrip://me:secret@127.0.0.1:1"}}, "percent-encode": {NTRIP: []string{"ntrip://me:secret/x@127.0.0.1:1/A"}},
		"twice": {NTRIP: []string{"127.0.0.1:1/A", "ntrip://127.0.0.1:1/A"}},
	} {
		if err := s.Reload(cfg); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") || gps(s).Usable != 5 {
			t.Errorf("error %v, want %q; %+v", err, want, gps(s))
		}
	}
}

// accept returns the next connection, once its request has been read.
func accept(t *testing.T, listener net.Listener) net.Conn {
	t.Helper()
	conn, err := listener.Accept()
	check(t, err)
	t.Cleanup(func() { conn.Close() })
	request, err := http.ReadRequest(bufio.NewReader(conn))
	check(t, err)
	if user, password, _ := request.BasicAuth(); request.URL.Path != "/EPH" || user != "me" || password != "p@ss" || !strings.HasPrefix(request.UserAgent(), "NTRIP ") {
		t.Errorf("request %+v", request)
	}
	return conn
}

func TestStreamReconnects(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	s := start(t, Config{NTRIP: []string{fmt.Sprintf("ntrip://me:p%%40ss@%s/EPH", listener.Addr())}})
	sky := sim.Broadcast(gnss.FromUTC(time.Now())).Ephemerides

	conn := accept(t, listener)
	fmt.Fprintf(conn, "ICY 200 OK\r\n%s%s", gnsstest.RTCM(sky[0]), gnsstest.RTCM(sky[1]))
	conn.Close()

	conn = accept(t, listener)
	if gps(s).Usable != 2 {
		t.Errorf("after NTRIP 1: %+v", gps(s))
	}
	sky[1].Health = 63
	chunk := bytes.Join([][]byte{gnsstest.RTCM(sky[0]), gnsstest.RTCM(sky[1]), gnsstest.RTCM(sky[2])}, nil)
	fmt.Fprintf(conn, "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n9\r\n%s\r\n%x\r\n%s\r\n0\r\n\r\n", chunk[:9], len(chunk)-9, chunk[9:])

	conn = accept(t, listener)
	if status := gps(s); status.Usable != 2 || status.Unhealthy != 1 {
		t.Errorf("after NTRIP 2: %+v", status)
	}
	if streams := s.Status(time.Now()).Streams; streams[0] != (StreamStatus{Name: listener.Addr().String() + "/EPH"}) {
		t.Errorf("streams %+v", streams)
	}
	check(t, s.Reload(Config{}))
	if _, err := io.Copy(io.Discard, conn); err != nil || len(s.Status(time.Now()).Streams) > 0 {
		t.Errorf("a stream taken out of the configuration was not closed: %v", err)
	}
}

func TestRefusalsAreNamed(t *testing.T) {
	for answer, want := range map[string]string{
		"SOURCETABLE 200 OK\r\n": "no such mount", "HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\n": "no such mount",
		"HTTP/1.0 401 Unauthorized\r\n\r\n": "401", "SSH-2.0-server\r\n": "not an NTRIP", "": "no answer",
	} {
		if _, err := readResponse(bufio.NewReader(strings.NewReader(answer))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v, want %q", answer, err, want)
		}
	}
}

func TestSilentStreamTimesOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ours, theirs := net.Pipe()
		defer theirs.Close()
		started := time.Now()
		if err := new(Store).consume(&watchedReader{conn: ours, timeout: idleTimeout}); !os.IsTimeout(err) || time.Since(started) != idleTimeout {
			t.Errorf("error %v after %v", err, time.Since(started))
		}
	})
}

func FuzzResponse(f *testing.F) {
	f.Add("ICY 200 OK\r\n\xd3")
	f.Add("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\n\xd3\r\n")
	f.Fuzz(func(t *testing.T, answer string) {
		if body, err := readResponse(bufio.NewReader(strings.NewReader(answer))); err == nil {
			if n, _ := io.Copy(io.Discard, body); n > int64(len(answer)) {
				t.Errorf("%d bytes came out of %d", n, len(answer))
			}
		}
	})
}
