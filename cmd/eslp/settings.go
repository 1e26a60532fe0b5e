package main

import (
	"net"
	"net/url"

	"github.com/eslp/eslp/internal/config"
)

// settingsFor returns a client's defaults for the server at address, which the
// named flag gave, or at none. An eslp.yaml that is merely lying here gives its
// passwords only to this machine.
func settingsFor(flag, address, configFile string) (config.Client, error) {
	if address != "" {
		u, err := url.Parse(address)
		if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" {
			return config.Client{}, usagef("%s: %q is not a URL such as https://HOST:PORT/", flag, address)
		}
		if configFile == "" && !config.IsLoopback(net.JoinHostPort(u.Hostname(), "0")) {
			return config.Client{}, nil
		}
	}
	return config.LoadClient(configFile)
}
