// Package process runs this module's programs as real processes, for tests.
package process

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/eslp/eslp/internal/refdata"
)

// patience is how long anything may take on a loaded machine.
const patience = time.Minute

// Main builds cmd/NAME, sets *binary to its path, and runs the tests. Call it from TestMain.
func Main(m *testing.M, name string, binary *string) {
	dir, err := os.MkdirTemp("", name+"-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	if *binary, err = build(name, dir); err != nil {
		panic(err)
	}
	m.Run()
}

// Build is Main for one test or benchmark.
func Build(tb testing.TB, name string) string {
	tb.Helper()
	binary, err := build(name, tb.TempDir())
	if err != nil {
		tb.Fatal(err)
	}
	return binary
}

func build(name, dir string) (string, error) {
	binary := filepath.Join(dir, name)
	cmd := exec.Command("go", "build", "-ldflags=-s -w", "-o", binary, "./cmd/"+name)
	cmd.Dir = refdata.ModuleRoot()
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building %s: %w\n%s", name, err, out)
	}
	return binary, nil
}

// Process is a running program. It is killed when its test ends.
type Process struct {
	*os.Process
	tb     testing.TB
	exited chan struct{}
	status int

	mu     sync.Mutex
	output bytes.Buffer
}

// Start runs a command in dir, with further environment variables.
func Start(tb testing.TB, dir string, env []string, command ...string) *Process {
	tb.Helper()
	p := &Process{tb: tb, exited: make(chan struct{})}
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = dir, append(os.Environ(), env...), p, p
	if err := cmd.Start(); err != nil {
		tb.Fatal(err)
	}
	p.Process = cmd.Process
	go func() {
		_ = cmd.Wait()
		p.status = cmd.ProcessState.ExitCode()
		close(p.exited)
	}()
	tb.Cleanup(func() {
		_ = p.Kill()
		<-p.exited
	})
	return p
}

// Write collects standard output and standard error.
func (p *Process) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.Write(b)
}

// Output returns all that the process has written.
func (p *Process) Output() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.String()
}

// Await returns the first whole line of output that holds text.
func (p *Process) Await(text string) string {
	p.tb.Helper()
	deadline := time.After(patience)
	for over := false; ; {
		for line := range strings.Lines(p.Output()) {
			if strings.Contains(line, text) && strings.HasSuffix(line, "\n") {
				return strings.TrimSpace(line)
			}
		}
		if over {
			p.tb.Fatalf("no %q in the output:\n%s", text, p.Output())
		}
		select {
		case <-p.exited:
			over = true
		case <-deadline:
			over = true
		case <-time.After(5 * time.Millisecond):
		}
	}
}

// Status waits for the process to end, and returns its exit status.
func (p *Process) Status() int {
	p.tb.Helper()
	select {
	case <-p.exited:
	case <-time.After(patience):
		p.tb.Fatalf("the process did not end:\n%s", p.Output())
	}
	return p.status
}

// Server is a running `eslp serve`.
type Server struct {
	*Process
	// Listen holds the addresses that it bound. MLP, RLP and Admin are URLs.
	Listen struct{ TLS, TCP, MLP, RLP, Admin string }
}

// Serve runs `eslp serve` on the eslp.yaml in dir, and waits until it listens.
// Its listeners take free ports unless env says otherwise.
func Serve(tb testing.TB, binary, dir string, env ...string) *Server {
	tb.Helper()
	defaults := []string{
		"ESLP_LOG_FORMAT=json", "ESLP_HELD_BASE_URL=",
		"ESLP_SLP_LISTEN_TLS=127.0.0.1:0", "ESLP_MLP_LISTEN=127.0.0.1:0", "ESLP_ADMIN_LISTEN=127.0.0.1:0",
	}
	s := &Server{Process: Start(tb, dir, append(defaults, env...), binary, "serve")}
	var line struct{ Listen json.RawMessage }
	err := json.Unmarshal([]byte(s.Await(`"msg":"serving"`)), &line)
	if err = errors.Join(err, json.Unmarshal(line.Listen, &s.Listen)); err != nil {
		tb.Fatal(err)
	}
	return s
}

// Metric returns the sum of the series that start with prefix, such as a metric's name.
func (s *Server) Metric(prefix string) (sum float64) {
	s.tb.Helper()
	response, err := http.Get(s.Listen.Admin + "/metrics")
	if err != nil {
		s.tb.Fatal(err)
	}
	defer response.Body.Close()
	for lines := bufio.NewScanner(response.Body); lines.Scan(); {
		if rest, ok := strings.CutPrefix(lines.Text(), prefix); ok && !strings.HasPrefix(rest, "_") {
			value, _ := strconv.ParseFloat(rest[strings.LastIndex(rest, " ")+1:], 64)
			sum += value
		}
	}
	return sum
}

// UDP returns a socket on a free loopback port, which is closed when the test ends.
func UDP(tb testing.TB) (conn *net.UDPConn, port uint16) {
	tb.Helper()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = conn.Close() })
	return conn, conn.LocalAddr().(*net.UDPAddr).AddrPort().Port()
}
