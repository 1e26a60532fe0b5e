package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/cli"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/ladder"
	"github.com/eslp/eslp/ulp"
)

func init() { register(newHandsetCommand) }

func newHandsetCommand() *cobra.Command {
	var f handsetFlags
	cmd := &cobra.Command{
		Use:   "handset",
		Short: "Run a simulated handset",
		Long: `Run a simulated handset (a SUPL SET).

It waits for SUPL INIT on UDP and answers each, or with --start begins one
session itself. The server, the port and the authority to trust come from
eslp.yaml unless flags give them. It connects only to that server, whatever
address a SUPL INIT names. Each session's end is a line on standard output.`,
		Example: `  eslp handset
  eslp handset --start --id imsi:001010123456789 --position -33.8568,151.2153 --cell none
  eslp handset --once --supl 1 --cell gsm,001-01,1,11
  eslp handset --obs rover.obs --cell lte,310-260,7,1234`,
		Args: cobra.NoArgs,
		RunE: f.run,
	}
	f.declare(cmd)
	return cmd
}

func (f *handsetFlags) run(cmd *cobra.Command, _ []string) error {
	h, err := f.handset()
	if err != nil {
		return err
	}
	server, err := config.LoadClient(f.config)
	if err != nil {
		return err
	}
	if h.Dial, err = f.dialer(server); err != nil {
		return err
	}
	out := &handsetOutput{cmd: cmd, json: f.json}
	if !f.quiet {
		h.Trace = out.trace
	}
	ctx, stop := cli.UntilStopped(cmd.Context())
	defer stop()
	switch {
	case f.uri:
		return out.print(h.RequestURI(ctx))
	case f.start:
		return out.print(h.Start(ctx))
	}
	return f.serve(ctx, h, server, out)
}

func (f *handsetFlags) serve(ctx context.Context, h *handset.Handset, server config.Client, out *handsetOutput) error {
	if f.listen == "" {
		f.listen = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), uint16(server.InitPort)).String()
	}
	socket, err := net.ListenPacket("udp", f.listen)
	if err != nil {
		return fmt.Errorf("listening for SUPL INIT: %w", err)
	}
	fmt.Fprintf(out.cmd.ErrOrStderr(), "waiting for SUPL INIT on udp %s\n", socket.LocalAddr())
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var first sync.Once
	var result error
	err = h.Serve(ctx, socket, func(o handset.Outcome, err error) {
		if o.Status.Or(ulp.StatusUnspecified) == ulp.StatusVersionNotSupported {
			out.log("versionNotSupported; waiting for a SUPL INIT of another version")
		} else if f.once && !errors.Is(err, handset.ErrNotInit) {
			first.Do(func() { result = out.print(o, err); stop() })
		} else if err = out.print(o, err); err != nil && ctx.Err() == nil {
			out.log("session failed: %v", err)
		}
	})
	return errors.Join(err, result)
}

// handsetOutput keeps the lines of sessions that overlap apart.
type handsetOutput struct {
	mu   sync.Mutex
	cmd  *cobra.Command
	json bool
}

func (o *handsetOutput) log(format string, args ...any) {
	o.mu.Lock()
	defer o.mu.Unlock()
	fmt.Fprintln(o.cmd.ErrOrStderr(), ladder.Printable(fmt.Sprintf(format, args...)))
}

func (o *handsetOutput) trace(sent bool, pdu []byte) {
	arrow, summary := "<-", ladder.Summarize(pdu)
	if sent {
		arrow = "->"
	}
	details := append([]string{summary.Detail}, summary.Payloads...)
	o.log("%s %-13s %s", arrow, summary.Name, strings.TrimPrefix(strings.Join(details, "; "), "; "))
}

// handsetResult is what `eslp handset` prints of one session.
type handsetResult struct {
	Status     string    `json:"status"`
	Reported   geo.Fix   `json:"reported,omitzero"`
	Position   geo.Fix   `json:"position,omitzero"`
	URI        string    `json:"uri,omitempty"`
	Expires    time.Time `json:"expires,omitzero"`
	Assistance int       `json:"assistance_messages"`
}

// print writes how a session ended, and fails unless it ended well.
func (o *handsetOutput) print(out handset.Outcome, failure error) (err error) {
	if failure != nil {
		return failure
	}
	r := handsetResult{"ok", out.Reported, out.Position, out.URI, out.Expires, out.Assistance}
	if code, ok := out.Status.Get(); ok {
		r.Status = code.String()
		if code != ulp.StatusConsentGrantedByUser && code != ulp.StatusConsentDeniedByUser {
			failure = fmt.Errorf("SUPL END with status %s", code)
		}
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.json {
		err = json.NewEncoder(o.cmd.OutOrStdout()).Encode(r)
	} else {
		_, err = fmt.Fprintln(o.cmd.OutOrStdout(), ladder.Printable(r.String()))
	}
	return errors.Join(err, failure)
}

func (r handsetResult) String() string {
	line := "session ended: " + r.Status
	if r.Reported.Valid() {
		line += "; reported " + ladder.DescribeFix(r.Reported)
	}
	if r.Position.Valid() {
		line += "; was told " + ladder.DescribeFix(r.Position)
	}
	if r.URI != "" {
		line += "; location URI " + r.URI
	}
	return line
}
