package main

import (
	"cmp"
	"net/http"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/eslp/eslp/internal/admin"
	"github.com/eslp/eslp/internal/certs"
)

// adminFlags say how to reach a server's admin listener.
type adminFlags struct{ config, url, user, passwordFile, ca string }

func (f *adminFlags) declare(flags *pflag.FlagSet) {
	flags.StringVarP(&f.config, "config", "c", "", "the server's configuration `file` (default eslp.yaml, if it is here)")
	flags.StringVar(&f.url, "admin", "", "the admin listener's `URL` (default: admin.listen)")
	flags.StringVar(&f.user, "user", "", "the console user to log in as")
	flags.StringVar(&f.passwordFile, "password-file", "", "a `file` that holds that user's password")
	flags.StringVar(&f.ca, "ca", "", "a PEM `file` of the authorities to trust")
}

func (f *adminFlags) client() (admin.Client, error) {
	if f.url != "" && !strings.Contains(f.url, "://") {
		f.url = "http://" + f.url
	}
	server, err := settingsFor("--admin", f.url, f.config)
	if err != nil {
		return admin.Client{}, err
	}
	c := admin.Client{URL: cmp.Or(f.url, server.AdminURL), User: cmp.Or(f.user, server.AdminUser)}
	if c.User == server.AdminUser {
		c.Password = server.AdminPassword
	}
	if f.passwordFile != "" {
		if c.Password, err = readSecretFile(f.passwordFile); err != nil {
			return c, err
		}
	}
	trust, err := certs.Load("", "", cmp.Or(f.ca, server.AdminCAFile))
	c.HTTP = &http.Client{Transport: &http.Transport{TLSClientConfig: trust.ClientConfig(), DisableKeepAlives: true}}
	return c, err
}

func readSecretFile(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	return readSecret(file)
}

// createPrivate makes a file for personal data. It overwrites nothing.
func createPrivate(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
}
