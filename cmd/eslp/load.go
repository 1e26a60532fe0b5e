package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/cli"
	"github.com/eslp/eslp/internal/load"
)

func init() { register(newLoadCommand) }

type loadOptions struct {
	plan          load.Plan
	config        string
	floor, asJSON bool
}

func newLoadCommand() *cobra.Command {
	var o loadOptions
	cmd := &cobra.Command{
		Use:   "load",
		Short: "Drive whole emergency sessions, and check every answer",
		Long: `Drive whole emergency sessions at a fixed arrival rate: an MLP request, SUPL INIT,
a full TLS handshake, LPP and the answer, which is checked against the position
that its handset reported.

With no --config it starts a server of its own. With one it loads the server on
this machine that runs on that file. All traffic stays on loopback.`,
		Example: `  eslp load --rate 500 --duration 30s
  eslp load --config eslp.yaml --rate 0 --concurrency 64
  eslp load --floor`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if o.plan.Count > 0 && !cmd.Flags().Changed("duration") {
				o.plan.Duration = 0
			}
			if p := o.plan; !(p.Rate >= 0 && p.Rate <= 1e6) || min(p.Count, p.Concurrency) < 0 || p.Duration <= 0 && p.Count == 0 {
				return usagef("--rate must be from 0 to 1,000,000, and --duration, --count and --concurrency above 0")
			}
			ctx, stop := cli.UntilStopped(cmd.Context())
			defer stop()
			return o.run(ctx, cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	f := cmd.Flags()
	f.StringVarP(&o.config, "config", "c", "", "configuration `FILE` of a running server to load")
	f.Float64Var(&o.plan.Rate, "rate", 100, "sessions to start each second; 0 starts one whenever one ends")
	f.DurationVar(&o.plan.Duration, "duration", 10*time.Second, "how long to go on")
	f.IntVar(&o.plan.Count, "count", 0, "stop after this many sessions")
	f.IntVar(&o.plan.Concurrency, "concurrency", 0, "sessions at once (default 32 with --rate 0, else 128, with up to 10,000 waiting)")
	f.DurationVar(&o.plan.Timeout, "timeout", 30*time.Second, "how long one session may take")
	f.BoolVar(&o.floor, "floor", false, "compare with a bare server that makes the same traffic, in four runs of --duration")
	f.BoolVar(&o.asJSON, "json", false, "print the report as JSON")
	for _, name := range []string{"rate", "count", "concurrency"} {
		cmd.MarkFlagsMutuallyExclusive("floor", name)
	}
	return cmd
}

func (o loadOptions) run(ctx context.Context, stdout, stderr io.Writer) error {
	cli.PaceCollector()
	target, err := load.OpenTarget(o.config)
	if err != nil {
		return err
	}
	defer target.Close()
	target.Connections = o.plan.Concurrency
	script, err := target.Probe(ctx, o.plan.Timeout)
	if err != nil {
		return fmt.Errorf("the first session failed: %w", err)
	}
	if o.floor {
		progress := func(line string) { fmt.Fprintln(stderr, line) }
		comparison, err := load.Compare(ctx, target.Sessions, target.Floor(script), o.plan.Duration, progress)
		if err != nil {
			return err
		}
		return printLoad(stdout, comparison, o.asJSON)
	}
	o.plan.Progress = func(p load.Progress) {
		fmt.Fprintf(stderr, "%3.0f s: %d answered, %d errors\n", p.Elapsed.Seconds(), p.Answered, p.Failed)
	}
	sessions, done, _ := target.Sessions()
	defer done()
	report := load.Run(ctx, o.plan, sessions)
	if err := printLoad(stdout, report, o.asJSON); err != nil || report.Failed == 0 {
		return err
	}
	return fmt.Errorf("%d sessions failed", report.Failed)
}

func printLoad(w io.Writer, report fmt.Stringer, asJSON bool) error {
	if asJSON {
		return json.NewEncoder(w).Encode(report)
	}
	_, err := io.WriteString(w, report.String())
	return err
}
