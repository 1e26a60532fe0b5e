package main

import (
	"strings"
	"testing"
)

func TestDemoNamesTheWrongFlag(t *testing.T) {
	for args, says := range map[string]string{
		"--serve --admin 9290": "--admin: \"9290\" is not a loopback HOST:PORT",
		"--admin 127.0.0.1:0":  "--admin goes with --serve",
		"--flow nothing":       "set-initiated",
	} {
		if stdout, stderr, status := runOnLines(t, "", strings.Fields("demo "+args)...); status != 2 || stdout != "" || !strings.Contains(stderr, says) {
			t.Errorf("%s: status %d, %s%s", args, status, stdout, stderr)
		}
	}
}
