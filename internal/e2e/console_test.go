//go:build unix

package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/eslp/eslp/internal/rig/process"
)

const markup = `<img src=x onerror="document.title='run'"><b>x</b>`

func lastWord(line string) string { return line[strings.LastIndex(line, " ")+1:] }

func TestConsoleInChromium(t *testing.T) {
	if testing.Short() {
		t.Skip("runs a browser")
	}
	t.Parallel()
	b := newBrowser(t)
	dir := t.TempDir()
	demo := process.Start(t, dir, []string{"TMPDIR=" + dir}, eslp, "demo", "--serve")
	url := lastWord(demo.Await("The console is at"))

	b.open(url + "/request")
	b.fill("name", "operator")
	b.fill("password", lastWord(demo.Await("with the password")))
	b.screenshot("login")
	b.click("main button")

	b.fill("identity", "nai:"+markup)
	b.fill("address", "127.0.0.1")
	b.screenshot("request")
	b.click("main button")
	shownAsText := func(selector string) {
		t.Helper()
		b.await(fmt.Sprintf("%s?.textContent.includes(%q)", element(selector), markup))
		b.await(`!document.querySelector("main img, .identity b") && document.title !== "run"`)
	}
	shownAsText("h1")
	b.await(element(".plot .answer polygon") + "?.getBBox().width > 0 && " + element(".plot .cell"))
	b.click(".rung.from_handset summary")
	b.await(element("details[open] pre") + `?.innerText.includes("msSUPLPOSINIT")`)
	b.screenshot("markup")

	b.click(`nav a[href="/sessions"]`)
	b.fill("text", "<img src")
	b.click(".search button")
	b.await(`location.search && document.querySelectorAll("tbody tr").length === 1`)
	shownAsText("tbody")

	// The overview refreshes itself while calls are placed.
	b.click(`nav a[href="/"]`)
	const requests = `parseInt(document.querySelector("[data-live] .tiles small").textContent)`
	b.await(element(".parts"))
	more := 1
	if os.Getenv("ESLP_SCREENSHOTS") != "" {
		more = 40
	}
	b.await(fmt.Sprintf("%s >= %s + %d", requests, b.evaluate(requests), more))
	b.screenshot("overview")

	b.click(`nav a[href="/sessions"]`)
	b.await(element(".search"))
	b.screenshot("sessions")
	b.evaluate(`[...document.querySelectorAll("tbody tr")].find(row => /psap.*gnss/s.test(row.innerText)).querySelector("a").click()`)
	b.await(element("h1"))
	b.screenshot("session")

	b.click("header button")
	b.await(element("[name=password]"))
	if len(b.complaints) > 0 {
		t.Errorf("the browser complained:\n%s", strings.Join(b.complaints, "\n"))
	}
}
