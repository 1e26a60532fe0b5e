package cli

import (
	"context"
	"net"
	"os"
	"os/signal"
	"syscall"
)

// UntilStopped returns a context that ends at the first SIGINT or SIGTERM. A
// second one ends the process at once.
func UntilStopped(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

// Hangups returns a channel that receives SIGHUP, and a function that stops it.
func Hangups() (<-chan os.Signal, func()) {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	return hangups, func() { signal.Stop(hangups) }
}

// NotifySystemd tells the service manager of a state such as "READY=1", if the
// process runs under one.
func NotifySystemd(state string) {
	if socket := os.Getenv("NOTIFY_SOCKET"); socket != "" {
		if conn, err := net.Dial("unixgram", socket); err == nil {
			defer conn.Close()
			_, _ = conn.Write([]byte(state))
		}
	}
}
