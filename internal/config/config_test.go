package config

import (
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/eslp/eslp/internal/refdata"
	"github.com/eslp/eslp/slp"
)

const minimal = `slp:
  fqdn: e-slp.example.net
  tls: {cert: slp.pem, key: slp.key}
mlp:
  tls: {cert: /etc/mlp.pem, key: /etc/mlp.key}
  agents: [{id: psap, password: 0123}]
`

func write(t testing.TB, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), DefaultFile)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustLoad(t *testing.T, path string) Config {
	t.Helper()
	c, err := Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestMinimalFileGetsTheDefaults(t *testing.T) {
	path := write(t, minimal)
	c, dir := mustLoad(t, path), filepath.Dir(path)
	got := []string{
		c.SLP.Listen.TLS, c.SLP.Listen.TCP, c.MLP.Listen, c.RLP.Listen, c.Admin.Listen,
		string(c.SLP.TLS.Cert), string(c.MLP.TLS.Cert), string(c.DataDir), c.MLP.Agents[0].Password,
	}
	want := []string{
		":7275", "", ":9211", "", "127.0.0.1:9290",
		filepath.Join(dir, "slp.pem"), "/etc/mlp.pem", filepath.Join(dir, "data"), "0123",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if bearers := c.SLP.Init.Bearers(); !slices.Equal(bearers, []string{"udp"}) {
		t.Errorf("bearers %v", bearers)
	}
}

func TestPastingFaultsAreNamed(t *testing.T) {
	for want, text := range map[string]string{
		"line 2 is indented with a tab": strings.Replace(minimal, "  fqdn", "\tfqdn", 1),
		"line 2 has a no-break space":   strings.Replace(minimal, "fqdn: ", "fqdn:\u00a0", 1),
		"line 1 is a Markdown fence":    "```yaml\n" + minimal + "```\n",
	} {
		if _, err := Load(write(t, text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestMisspeltVariablesAreFound(t *testing.T) {
	got := UnreadVariables([]string{
		"ESLP_SLP_FQND=a", "ESLP_SLP_FQDN=a", "ESLP_MLP_AGENTS_0_PASSWORD=b", "ESLP_DRAIN_DELAY=1s", "ESLP_MC_LISTEN=:1", "ESLP_PORT=1", "HOME=/",
	})
	if want := []string{"ESLP_SLP_FQND", "ESLP_MLP_AGENTS_0_PASSWORD"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestEnvironmentOverridesTheFile(t *testing.T) {
	for name, value := range map[string]string{
		"ESLP_SLP_FQDN":                   "other.example.net",
		"ESLP_SLP_TIMERS_ST2":             "7s",
		"ESLP_SLP_INIT_UDP_ALLOW":         "10.0.0.0/8, 192.0.2.1",
		"ESLP_SLP_HOME_NETWORKS":          "001-01 310-260",
		"ESLP_SLP_NOTIFICATION_EMERGENCY": "notify",
		"ESLP_BAROMETER_TEMPERATURE":      "0",
		"ESLP_MLP_AGENTS":                 "[{id: other, password: x}]",
	} {
		t.Setenv(name, value)
	}
	path := write(t, minimal)
	c := mustLoad(t, path)
	pools := []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("192.0.2.1/32")}
	if c.SLP.FQDN != "other.example.net" || c.SLP.Timers.ST2 != 7*time.Second || !slices.Equal(c.SLP.Init.UDP.Allow, pools) ||
		len(c.SLP.HomeNetworks) != 2 || c.SLP.HomeNetworks[1].MNC != 260 || c.SLP.Notification.Emergency != slp.NotifyOnly ||
		c.Barometer.Temperature == nil || len(c.MLP.Agents) != 1 || c.MLP.Agents[0].ID != "other" {
		t.Errorf("got %+v", c)
	}
	if c, err := LoadFile(path); err != nil || c.SLP.FQDN != "e-slp.example.net" {
		t.Errorf("LoadFile read the environment: %q, %v", c.SLP.FQDN, err)
	}
}

func TestErrorsNameTheKey(t *testing.T) {
	inSLP := func(line string) string { return strings.Replace(minimal, "slp:\n", "slp:\n  "+line+"\n", 1) }
	for text, want := range map[string]string{
		"":                                      "slp.fqdn is required",
		"{}":                                    "at least one agent",
		inSLP("timer: {st1: 1s}"):               ":2: unknown key slp.timer (did you mean slp.timers?)",
		inSLP("timers: {st1: 10}"):              `slp.timers.st1: "10" is not a duration`,
		inSLP("fqdn: again"):                    "slp.fqdn is set twice",
		inSLP("home_networks: [1]"):             "slp.home_networks[0]",
		inSLP("listen: {tls: 7275}"):            `slp.listen.tls: "7275" is not HOST:PORT`,
		inSLP(`listen: {tls: ""}`):              "every listener is off",
		inSLP("init: {order: [udp, sms]}"):      "slp.init.sms.addresses is not set",
		inSLP("init: {order: [pigeon]}"):        `"pigeon" is not one of`,
		inSLP("init: {udp: {port: 70000}}"):     "slp.init.udp.port: 70000 is too large",
		inSLP("dtls: {psk: [{key: secret}]}"):   "slp.dtls.psk[0].key: not an even number",
		inSLP("bindings: [{id: 15555550100}]"):  "slp.bindings[0] needs both",
		minimal + "  plaintext: true\n":         "both tls files and plaintext",
		minimal + `admin: {listen: ":9290"}`:    "beyond loopback",
		minimal + "admin: {users: [{name: a}]}": "either password or password_hash",
		minimal + `rlp: {listen: ":7274"}`:      "rlp.id is required",
		minimal + "held: {base_url: lis}":       "held.base_url",
		minimal + "---\ncells: [a]":             "a second YAML document",
		minimal + "# caf\xe9":                   "line 7: not UTF-8",
	} {
		if _, err := Load(write(t, text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q:\ngot %v\nwant %s", text, err, want)
		}
	}
}

func TestFilesFromOtherEditorsReadTheSame(t *testing.T) {
	path := write(t, minimal)
	want := mustLoad(t, path)
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(minimal)
	if err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{"\uFEFF" + minimal, strings.ReplaceAll(minimal, "\n", "\r\n"), utf16, "---\n" + minimal + "mc: {any: thing}"} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if got := mustLoad(t, path); !reflect.DeepEqual(got, want) {
			t.Errorf("%q gave %+v", text, got)
		}
	}
}

func TestNeedRestartLeavesOutWhatReloads(t *testing.T) {
	running := mustLoad(t, write(t, minimal))
	loaded := running
	loaded.MLP.Agents, loaded.Cells, loaded.SLP.TLS.Cert = nil, []Path{"new.csv"}, "new.pem"
	loaded.SLP.Timers.ST1, loaded.Drain = time.Second, time.Second
	if got, want := NeedRestart(running, loaded), []string{"drain", "slp.timers.st1"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestClientFindsItsServer(t *testing.T) {
	c, err := LoadClient(write(t, minimal+"admin: {users: [{name: a, password_hash: x}, {name: b, password: y}]}"))
	if err != nil || c.MLPURL != "https://127.0.0.1:9211/" || c.Agent != "psap" || c.AdminUser != "b" || c.LocalHandsets {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestManualListsEveryKey(t *testing.T) {
	manual, err := os.ReadFile(filepath.Join(refdata.ModuleRoot(), "docs", "configuration.md"))
	if err != nil {
		t.Fatal(err)
	}
	// The manual names a key in full, or by its last part under its section's heading.
	sections := map[string]string{}
	for _, text := range strings.Split(string(manual), "\n#") {
		heading, _, _ := strings.Cut(text, "\n")
		sections[strings.Trim(heading, "# `")] = text
	}
	var check func(section reflect.Type, prefix string)
	check = func(section reflect.Type, prefix string) {
		for _, k := range keysOf(section, prefix) {
			if isList(k.typ) && isSection(k.typ.Elem()) {
				check(k.typ.Elem(), k.name)
				continue
			}
			found := strings.Contains(string(manual), "`"+k.name+"`")
			for name, text := range sections {
				rest, within := strings.CutPrefix(k.name, name+".")
				found = found || within && strings.Contains(text, "`"+rest+"`")
			}
			if !found {
				t.Errorf("docs/configuration.md does not list %s", k.name)
			}
		}
	}
	check(reflect.TypeFor[Config](), "")
}

func FuzzLoad(f *testing.F) {
	f.Add(minimal)
	f.Add("slp: &a {<<: *a, bindings: [{id: imsi:1, address: '::1'}], dtls: {psk: [{key: 00}]}}\nbarometer: {temperature: -3}")
	path := write(f, "")
	f.Fuzz(func(t *testing.T, text string) {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if c, err := LoadFile(path); err == nil && (c.SLP.FQDN == "" || len(c.MLP.Agents) == 0) {
			t.Errorf("accepted a configuration without its required keys: %+v", c)
		}
	})
}
