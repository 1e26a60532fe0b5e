//go:build unix

package e2e

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/eslp/eslp/internal/refdata"
)

// browser drives one tab of headless Chromium over its debugging pipe.
type browser struct {
	t        *testing.T
	commands *os.File
	replies  *bufio.Reader
	session  string
	lastID   int
	// complaints are the page's script errors and the browser's refusals.
	complaints []string
}

func newBrowser(t *testing.T) *browser {
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--hide-scrollbars", "--remote-debugging-pipe",
		"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	cmd := exec.Command(refdata.Tool(t, "chromium"))
	profile := must(os.MkdirTemp("", "chromium-"))
	cmd.Args = append(append(cmd.Args, args...), "--user-data-dir="+profile, "about:blank")
	theirCommands, commands, _ := os.Pipe()
	replies, theirReplies, _ := os.Pipe()
	cmd.ExtraFiles, cmd.SysProcAttr = []*os.File{theirCommands, theirReplies}, &syscall.SysProcAttr{Setpgid: true}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	_, _ = theirCommands.Close(), theirReplies.Close()
	t.Cleanup(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
		_, _, _, _ = cmd.Wait(), commands.Close(), replies.Close(), os.RemoveAll(profile)
	})
	_ = replies.SetReadDeadline(time.Now().Add(3 * time.Minute))

	b := &browser{t: t, commands: commands, replies: bufio.NewReader(replies)}
	tab := b.send("Target.createTarget", `{"url":"about:blank"}`).TargetID
	b.session = b.send("Target.attachToTarget", fmt.Sprintf(`{"targetId":%q,"flatten":true}`, tab)).SessionID
	b.send("Runtime.enable", `{}`)
	b.send("Log.enable", `{}`)
	b.send("Emulation.setDeviceMetricsOverride", `{"width":1280,"height":860,"deviceScaleFactor":1,"mobile":false}`)
	return b
}

// result has the members of every result that these tests read.
type result struct {
	TargetID, SessionID string
	Data                []byte
	Result              struct{ Value json.RawMessage }
}

func (b *browser) send(method, params string) result {
	b.t.Helper()
	b.lastID++
	session := ""
	if b.session != "" {
		session = fmt.Sprintf(`"sessionId":%q,`, b.session)
	}
	fmt.Fprintf(b.commands, "{%s\"id\":%d,\"method\":%q,\"params\":%s}\x00", session, b.lastID, method, params)
	for {
		line, err := b.replies.ReadBytes(0)
		if err != nil {
			b.t.Fatalf("%s: %v", method, err)
		}
		var reply struct {
			ID     int
			Method string
			Result result
			Params struct{ Entry struct{ Source string } }
		}
		_ = json.Unmarshal(line[:len(line)-1], &reply)
		if reply.Method == "Runtime.exceptionThrown" || reply.Params.Entry.Source == "security" {
			b.complaints = append(b.complaints, string(line))
		}
		if reply.ID == b.lastID {
			return reply.Result
		}
	}
}

func (b *browser) open(url string) { b.send("Page.navigate", fmt.Sprintf(`{"url":%q}`, url)) }

func (b *browser) evaluate(script string) string {
	return string(b.send("Runtime.evaluate", `{"returnByValue":true,"expression":`+string(must(json.Marshal(script)))+`}`).Result.Value)
}

// await waits until the page has loaded and a condition holds on it.
func (b *browser) await(condition string) {
	b.t.Helper()
	deadline := time.Now().Add(time.Minute)
	for b.evaluate(`document.readyState === "complete" && Boolean(`+condition+`)`) != "true" {
		if time.Now().After(deadline) {
			b.t.Fatalf("never true: %s\nThe page says: %s", condition, b.evaluate("document.body.innerText"))
		}
		time.Sleep(20 * time.Millisecond)
	}
}

func element(selector string) string { return fmt.Sprintf("document.querySelector(%q)", selector) }

func (b *browser) click(selector string) {
	b.t.Helper()
	b.await(element(selector))
	b.evaluate(element(selector) + ".click()")
}

func (b *browser) fill(name, text string) {
	b.t.Helper()
	field := element("[name=" + name + "]")
	b.await(field)
	b.evaluate(field + ".select();" + field + ".focus()")
	b.send("Input.insertText", `{"text":`+string(must(json.Marshal(text)))+`}`)
}

// screenshot saves the page if ESLP_SCREENSHOTS names a folder.
func (b *browser) screenshot(name string) {
	if dir := os.Getenv("ESLP_SCREENSHOTS"); dir != "" {
		if err := os.WriteFile(filepath.Join(dir, name+".png"), b.send("Page.captureScreenshot", `{}`).Data, 0o644); err != nil {
			b.t.Fatal(err)
		}
	}
}
