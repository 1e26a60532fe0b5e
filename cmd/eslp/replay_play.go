package main

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/ladder"
	"github.com/eslp/eslp/internal/replay"
	"github.com/eslp/eslp/internal/transport"
	"github.com/eslp/eslp/mlp"
)

type playFlags struct {
	to, transport, serverName, listen string
	agent                             locateFlags
	speed                             float64
	wait                              time.Duration
	strict                            bool
}

func (f *playFlags) declare(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.to, "to", "", "play the handsets against the server at `HOST:PORT`")
	flags.Float64Var(&f.speed, "speed", 1, "with --to: 1 is the original pace, 10 ten times that, and 0 has no pauses")
	flags.BoolVar(&f.strict, "strict", false, "with --to: exit with status 1 if any reply differs")
	flags.StringVar(&f.transport, "transport", "", "with --to: tls or tcp (default tls; on loopback, whichever the server speaks)")
	flags.StringVar(&f.agent.ca, "ca", "", "with --to: a PEM `file` of the authorities to trust (without it, loopback is not verified)")
	flags.StringVar(&f.serverName, "server-name", "", "with --to: the `name` in the server's certificate")
	flags.StringVar(&f.listen, "listen", "", "with --to: the UDP `IP:PORT` for SUPL INIT (default: the address that reaches the server, port 7275)")
	flags.DurationVar(&f.wait, "wait", 12*time.Second, "with --to: how long SUPL INIT, or a reply, may take")
	flags.StringVar(&f.agent.url, "mlp", "", "with --to: the MLP `URL` at which to place each network-initiated session's request")
	flags.StringVar(&f.agent.id, "id", "", "with --mlp: the agent's client id (default: the one in eslp.yaml)")
	flags.StringVar(&f.agent.passwordFile, "password-file", "", "with --mlp: a `file` that holds the agent's password")
	flags.StringVarP(&f.agent.config, "config", "c", "", "with --mlp: the server's configuration `file`, for the login")
}

func (f *replayFlags) play(ctx context.Context, cmd *cobra.Command, path string) error {
	player, err := f.player(cmd.ErrOrStderr())
	if err != nil {
		return err
	}
	var played, differed, failed int
	player.Report = func(r replay.Result) {
		if played++; r.Err != nil {
			failed++
		} else if len(r.Differences) > 0 {
			differed++
		}
		printPlayed(cmd.OutOrStdout(), r, f.json)
	}
	playing, stop := context.WithCancel(ctx)
	err = f.readSessions(ctx, cmd, path, func(s *replay.Session) error { return player.Play(playing, s) }, func() error { return nil })
	player.Wait()
	stop()
	player.Pager.Close()
	summary := fmt.Sprintf("%s: %d the same, %d different, %d failed", ladder.Count(played, "session"), played-differed-failed, differed, failed)
	switch {
	case ctx.Err() != nil:
		return errors.New("interrupted after " + summary)
	case err != nil:
		return err
	case played == 0:
		return errors.New("the capture has no handset to play")
	case failed > 0 || f.strict && differed > 0:
		return errors.New(summary)
	}
	fmt.Fprintln(cmd.ErrOrStderr(), summary)
	return nil
}

func (f *playFlags) player(stderr io.Writer) (*replay.Player, error) {
	if _, port, err := net.SplitHostPort(f.to); err != nil || port == "" {
		return nil, usagef("--to: %q is not HOST:PORT", f.to)
	}
	if _, err := netip.ParseAddrPort(f.listen); err != nil && f.listen != "" {
		return nil, usagef("--listen: %q is not IP:PORT", f.listen)
	}
	if !(f.speed >= 0) || f.wait <= 0 || f.transport != "" && f.transport != "tls" && f.transport != "tcp" {
		return nil, usagef("--speed cannot be negative, --wait must be above 0, and --transport is tls or tcp")
	}
	dial, err := f.dialer()
	if err != nil {
		return nil, err
	}
	pager := &replay.Pager{Listen: f.listenForInit, Wait: f.wait, Prompt: func(text string) { fmt.Fprintln(stderr, text) }}
	if f.agent.url != "" {
		server, err := f.agent.server("--mlp")
		if err != nil {
			return nil, err
		}
		pager.Agent = &mlp.Client{URL: f.agent.url, ID: server.Agent, Password: server.Password}
		if pager.Agent.HTTP, err = f.agent.httpClient(server.CAFile); err != nil {
			return nil, err
		}
	}
	return &replay.Player{Dial: dial, Pager: pager, Speed: f.speed, Patience: f.wait}, nil
}

// dialer relaxes nothing unless the traffic stays on this machine.
func (f *playFlags) dialer() (func(context.Context) (net.Conn, error), error) {
	trust, err := certs.Load("", "", f.agent.ca)
	if err != nil {
		return nil, err
	}
	local, settings := config.IsLoopback(f.to), trust.ClientConfig()
	settings.ServerName, settings.InsecureSkipVerify = f.serverName, local && f.agent.ca == ""
	var plain atomic.Bool
	plain.Store(f.transport == "tcp")
	return func(ctx context.Context) (net.Conn, error) {
		if !plain.Load() {
			conn, err := dialWithin(ctx, f.wait, transport.Dialer{TLS: settings}, f.to)
			if err == nil || !local || f.transport != "" || errors.As(err, new(*tls.CertificateVerificationError)) {
				return conn, err
			}
		}
		conn, err := dialWithin(ctx, f.wait, transport.Dialer{Protocol: transport.TCP}, f.to)
		if err == nil {
			plain.Store(true)
		}
		return conn, err
	}, nil
}

func dialWithin(ctx context.Context, limit time.Duration, d transport.Dialer, address string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	return d.Dial(ctx, address)
}

func (f *playFlags) listenForInit() (*net.UDPConn, error) {
	const initPort = 7275
	own, err := netip.ParseAddrPort(f.listen)
	if err != nil {
		route, err := net.Dial("udp", f.to) // sends nothing
		if err != nil {
			return nil, err
		}
		defer route.Close()
		own = netip.AddrPortFrom(route.LocalAddr().(*net.UDPAddr).AddrPort().Addr(), initPort)
	}
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(own))
	if err != nil {
		return nil, fmt.Errorf("listening for SUPL INIT: %w", err)
	}
	return socket, nil
}

func printPlayed(w io.Writer, r replay.Result, asJSON bool) {
	problem := ""
	if r.Err != nil {
		problem = r.Err.Error()
	}
	if asJSON {
		_ = json.NewEncoder(w).Encode(struct {
			Time        time.Time           `json:"time"`
			Session     string              `json:"session"`
			MSID        string              `json:"msid"`
			Replies     int                 `json:"replies"`
			Differences []replay.Difference `json:"differences,omitempty"`
			Error       string              `json:"error,omitempty"`
		}{r.Session.Start().UTC(), r.Session.SessionID(), r.Session.Identity().Value, r.Replies, r.Differences, problem})
		return
	}
	fmt.Fprintln(w, r.Session.Title())
	for _, d := range r.Differences {
		fmt.Fprintf(w, "  reply %d differs\n    captured: %s\n    live:     %s\n", d.Reply, ladder.Printable(d.Captured), ladder.Printable(d.Live))
	}
	if problem != "" {
		fmt.Fprintln(w, "  not played:", ladder.Printable(problem))
	} else if len(r.Differences) == 0 {
		fmt.Fprintf(w, "  the same in all of its replies (%d)\n", r.Replies)
	}
}
