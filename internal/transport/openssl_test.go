package transport

import (
	"bufio"
	"context"
	"encoding/hex"
	"io"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/refdata"
)

// sClient runs openssl s_client, with no SNI, until a line of its input comes
// back or it gives up.
func (f *fixture) sClient(t *testing.T, listener Protocol, args ...string) (output string, echoed bool) {
	t.Helper()
	if testing.Short() {
		t.Skip("needs openssl")
	}
	ca := filepath.Join(t.TempDir(), "ca.pem")
	if err := testPKI().ca.WriteFile(ca); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, refdata.Tool(t, "openssl"), append([]string{
		"s_client", "-connect", f.Addr(listener).String(), "-noservername", "-CAfile", ca, "-verify_return_error",
	}, args...)...)
	stdin, stdout := must(cmd.StdinPipe()), must(cmd.StdoutPipe())
	cmd.Stderr = cmd.Stdout
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	const probe = "a line to echo"
	_, _ = io.WriteString(stdin, probe+"\n")
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		output += lines.Text() + "\n"
		if lines.Text() == probe {
			echoed = true
			_ = stdin.Close()
		}
	}
	_ = cmd.Wait()
	return output, echoed
}

func TestOpenSSLOnEachProfile(t *testing.T) {
	servers := map[Profile]*fixture{
		Modern: start(t, nil),
		Legacy: start(t, func(c *Config) { c.Credentials.Profile = Legacy }),
	}
	for _, c := range []struct {
		version, cipher string
		modern          bool
	}{
		{"-tls1", "AES128-SHA", false},
		{"-tls1", "ECDHE-ECDSA-AES128-SHA", false},
		{"-tls1_1", "AES256-SHA", false},
		{"-tls1_1", "ECDHE-RSA-AES128-SHA", false},
		{"-tls1_2", "AES128-SHA256", false},
		{"-tls1_2", "AES128-GCM-SHA256", false},
		{"-tls1_2", "ECDHE-RSA-AES128-GCM-SHA256", true},
		{"-tls1_2", "ECDHE-ECDSA-CHACHA20-POLY1305", true},
		{"-tls1_3", "DEFAULT", true},
	} {
		for profile, f := range servers {
			output, echoed := f.sClient(t, TLS, c.version, "-cipher", c.cipher+":@SECLEVEL=0")
			if want := c.modern || profile == Legacy; echoed != want {
				t.Errorf("%s, %s %s: served = %v\n%s", profile, c.version, c.cipher, echoed, output)
			}
		}
	}
}

func TestOpenSSLResumes(t *testing.T) {
	f := start(t, func(c *Config) { c.Credentials.Profile = Legacy })
	for _, version := range []string{"-tls1", "-tls1_2", "-tls1_3"} {
		session := filepath.Join(t.TempDir(), "session")
		f.sClient(t, TLS, version, "-cipher", "DEFAULT:@SECLEVEL=0", "-sess_out", session)
		output, echoed := f.sClient(t, TLS, version, "-cipher", "DEFAULT:@SECLEVEL=0", "-sess_in", session)
		if !echoed || !strings.Contains(output, "Reused,") {
			t.Errorf("%s did not resume:\n%s", version, output)
		}
	}
}

func TestOpenSSLOnDTLS(t *testing.T) {
	f := start(t, func(c *Config) { c.Credentials.ClientCAs = testPKI().ca.Pool() })
	cert, key := filepath.Join(t.TempDir(), "cert"), filepath.Join(t.TempDir(), "key")
	if err := testPKI().ca.IssueFiles(certs.Subject{Name: "15551230001"}, cert, key); err != nil {
		t.Fatal(err)
	}
	psk := "-psk_identity handset -psk " + hex.EncodeToString(testPSK)
	for args, identity := range map[string]string{
		"-cipher DEFAULT":                       "",
		"-cipher ECDHE-RSA-AES128-GCM-SHA256":   "",
		"-cipher ECDHE-ECDSA-AES256-GCM-SHA384": "",
		"-cert " + cert + " -key " + key:        "15551230001",
		"-cipher PSK-AES128-GCM-SHA256 " + psk:  "handset",
		"-cipher PSK-AES128-CCM8 " + psk:        "handset",
	} {
		output, echoed := f.sClient(t, DTLS, append(strings.Fields(args), "-dtls1_2")...)
		if !echoed {
			t.Errorf("%s was not served:\n%s", args, output)
			continue
		}
		peer := receive(t, f.peers)
		got := peer.PSKIdentity
		if peer.Certificate != nil {
			got = peer.Certificate.Subject.CommonName
		}
		if got != identity {
			t.Errorf("%s proved %q, want %q", args, got, identity)
		}
	}
}
