//go:build unix

package main

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/eslp/eslp/internal/mc/gateway"
	"github.com/eslp/eslp/internal/mc/location"
	"github.com/eslp/eslp/internal/mc/mctest"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/node"
	"github.com/eslp/eslp/internal/mc/priority"
	"github.com/eslp/eslp/internal/mc/trial"
	"github.com/eslp/eslp/internal/refdata"
	"github.com/eslp/eslp/internal/rig/process"
)

var mcx string

func TestMain(m *testing.M) { process.Main(m, "mcx", &mcx) }

func must[T any](value T, err error) T { return mctest.Must(value, err) }

func expectRun(t *testing.T, status int, text string, args ...string) {
	t.Helper()
	var out bytes.Buffer
	if got := run(t.Context(), args, nil, &out, &out); got != status || !strings.Contains(out.String(), text) {
		t.Errorf("mcx %s: exit status %d, want %d with %q:\n%s", strings.Join(args, " "), got, status, text, &out)
	}
}

// serve runs the server as a process, and returns the environment in which commands find it.
func serve(t *testing.T, s *mctest.Site) (server *process.Process, env []string) {
	const anyPort = "127.0.0.1:0"
	server = process.Start(t, s.Dir, []string{
		"ESLP_LOG_FORMAT=json", "ESLP_MC_LISTEN=" + anyPort, "ESLP_MC_ADMIN_LISTEN=" + anyPort, "ESLP_MC_PRIORITY_LISTEN_TCP=" + anyPort, "ESLP_MC_PRIORITY_LISTEN_UDP=",
	}, mcx, "serve")
	var line struct{ Listen node.Addresses }
	if err := json.Unmarshal([]byte(server.Await(`"serving"`)), &line); err != nil {
		t.Fatal(err)
	}
	s.Reach = line.Listen
	return server, []string{
		"ESLP_MC_LISTEN=" + strings.TrimPrefix(s.Reach.HTTP, "https://"), "ESLP_MC_ADMIN_LISTEN=" + strings.TrimPrefix(s.Reach.Admin, "http://"),
		"ESLP_MC_PRIORITY_LISTEN_TCP=" + s.Reach.SIP.TCP,
	}
}

func TestTheDemoTellsTheWholeStory(t *testing.T) {
	expectRun(t, 0, "The responder was located, and the alert was cancelled", "demo")
}

func TestInitThenCheck(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, trial.ConfigFile)
	expectRun(t, 1, "mcx init", "serve", "--config", path)
	expectRun(t, 0, "mcx serve", "init", dir)
	expectRun(t, 1, "already exists", "init", dir)
	expectRun(t, 0, "valid", "serve", "--check", "--config", path)
	expectRun(t, 0, "ey", "token", string(trial.Dispatcher), "--config", path)
	expectRun(t, 2, "must be a URI", "token", "nobody", "--config", path)
	expectRun(t, 2, "unknown command", "alert", "rise", string(trial.Responder))
	expectRun(t, 2, "LAT,LON,METRES", "client", string(trial.Dispatcher), "a", "--position", "91,0,5")
	expectRun(t, 2, "beyond loopback", "gateway", string(trial.FirstGateway), "--listen", ":9320")
}

func TestTheCommandsWorkTogetherAndLogNoPersonalData(t *testing.T) {
	s := mctest.New(t)
	server, env := serve(t, s)
	start := func(command string) *process.Process {
		return process.Start(t, s.Dir, env, append([]string{mcx}, strings.Fields(command)...)...)
	}
	ue := start("gateway sip:engine-1@example.org --listen 127.0.0.1:0 --position=-12.375,45.5,10")
	_, url, _ := strings.Cut(ue.Await("serving"), "listen=")
	responder := start("client sip:responder@example.org radio --service-id sip:responder@mcptt.example.org --gateway " + url)
	dispatcher, video := start("client sip:dispatcher@example.org console"), start("alert watch --service mcvideo")
	dispatcher.Await(`"mode":"normal","lat":-12.375,"lon":45.5,"radius":60`)
	video.Await("subscribed")
	start("alert raise sip:responder@example.org --group sip:crew@example.org").Await(`"active":true`)
	dispatcher.Await(`"mode":"emergency"`)
	video.Await(`"lat":-12.375`)
	start("alert cancel sip:responder@example.org --by sip:dispatcher@example.org --service mcvideo").Await(`"active":false`)
	video.Await(`"active":false`)
	start("alert get sip:responder@example.org").Await(`"active":false`)

	response, err := http.Get(s.Reach.Admin + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	metrics := must(io.ReadAll(response.Body))
	for _, p := range []*process.Process{responder, dispatcher, video, ue, server} {
		if _ = p.Signal(syscall.SIGTERM); p.Status() != 0 {
			t.Errorf("exit status %d:\n%s", p.Status(), p.Output())
		}
	}
	if public := server.Output() + string(metrics); strings.Contains(public, "example.org") || strings.Contains(public, "12.375") || !strings.Contains(public, "mcx_sip_requests_total") {
		t.Error(public)
	}
	if !testing.Short() {
		promtool := exec.Command(refdata.Tool(t, "promtool"), "check", "metrics")
		promtool.Stdin = bytes.NewReader(metrics)
		if out, err := promtool.CombinedOutput(); err != nil {
			t.Errorf("%s", out)
		}
	}
}

func TestWhatWasAcknowledgedSurvivesAKill(t *testing.T) {
	s := mctest.New(t)
	server, _ := serve(t, s)
	connect := func(through mcxml.ID) gateway.Result {
		ue := must(gateway.NewUE(gateway.UEConfig{Server: s.As(through), Services: mcxml.Services()}))
		return must(ue.Connect(t.Context(), gateway.Connection{ID: trial.ResponderPTT, Key: rand.Text()}))
	}
	restart := func() {
		_ = server.Kill()
		server.Status()
		server, _ = serve(t, s)
	}
	if result := connect(trial.FirstGateway); result != gateway.Authorised {
		t.Fatal(result)
	}
	if restart(); connect(trial.SecondGateway) != gateway.AlreadyConnected {
		t.Error("the binding was lost")
	}
	for i := range 3 {
		id := fmt.Sprint("console-", i)
		stored := must(s.LMC(trial.Dispatcher, id).Put(t.Context(), location.Wishes{Reporting: &location.Reporting{Period: 100 + i}}))
		if restart(); must(s.LMC(trial.Dispatcher, id).AwaitConfiguration(t.Context(), location.Configuration{}, 0)) != stored.Configuration {
			t.Error("the context was lost")
		}
		raised := must(s.Service(mcxml.MCPTT).Raise(t.Context(), priority.Alert{User: mcxml.ID("sip:" + id)}))
		if restart(); must(s.Service(mcxml.MCVideo).Retrieve(t.Context(), raised.User)).AlertID != raised.AlertID {
			t.Error("the emergency state was lost")
		}
	}
}

func TestABackupOfARunningServerRestoresElsewhere(t *testing.T) {
	s, other := mctest.New(t), mctest.New(t)
	_, env := serve(t, s)
	raised := must(s.Service(mcxml.MCPTT).Raise(t.Context(), priority.Alert{User: trial.Responder}))
	file := filepath.Join(t.TempDir(), "mcx.backup")
	backUp := func(status int, text string, more ...string) {
		t.Helper()
		if p := process.Start(t, s.Dir, append(more, env...), mcx, "backup", file); p.Status() != status || !strings.Contains(p.Output(), text) {
			t.Fatalf("exit status %d:\n%s", p.Status(), p.Output())
		}
	}
	backUp(1, "another mc.backup_password", "ESLP_MC_BACKUP_PASSWORD=not-the-right-password")
	backUp(0, "")
	backUp(1, "file exists")
	if mode := must(os.Stat(file)).Mode(); mode != 0o600 {
		t.Errorf("the backup's mode is %v", mode)
	}
	expectRun(t, 1, "in use", "restore", file, "--config", filepath.Join(s.Dir, trial.ConfigFile))
	expectRun(t, 0, "Restored", "restore", file, "--config", filepath.Join(other.Dir, trial.ConfigFile))
	if got := must(other.Serve().Service(mcxml.MCVideo).Retrieve(t.Context(), trial.Responder)); got.AlertID != raised.AlertID {
		t.Errorf("%+v", got)
	}
}

func TestTheESLPDoesNotDependOnTheseServices(t *testing.T) {
	if deps := must(exec.Command("go", "list", "-deps", "../eslp").Output()); bytes.Contains(deps, []byte("/internal/mc/")) {
		t.Errorf("%s", deps)
	}
}
