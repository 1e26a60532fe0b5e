package main

import (
	"errors"
	"fmt"
	"io"
	"net/url"
	"time"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/cli"
	"github.com/eslp/eslp/internal/trace"
)

func init() { register(newTraceCommand) }

type traceFlags struct {
	adminFlags
	output   string
	duration time.Duration
}

func newTraceCommand() *cobra.Command {
	var f traceFlags
	cmd := &cobra.Command{
		Use:   "trace IDENTITY... --output FILE",
		Short: "Have a running server write chosen sessions, decrypted, as pcapng",
		Long: `Have a running server write chosen sessions, decrypted, as a pcapng that
Wireshark and eslp replay open with no set-up.

An identity is a number, KIND:VALUE, a handset's address, or "all". The trace
runs until --duration is over, or until it is interrupted.`,
		Example: "  eslp trace 15551230001 --output call.pcapng\n  eslp trace all --duration 30s --output - | wireshark -k -i -",
		Args:    cobra.MinimumNArgs(1),
		RunE:    f.run,
	}
	f.declare(cmd.Flags())
	cmd.Flags().StringVarP(&f.output, "output", "o", "", "the new `file` to write, or - for standard output")
	cmd.Flags().DurationVar(&f.duration, "duration", time.Hour, "how long to trace, up to 24h")
	_ = cmd.MarkFlagRequired("output")
	return cmd
}

func (f *traceFlags) run(cmd *cobra.Command, identities []string) error {
	if err := trace.Check(identities); err != nil {
		return usagef("%w", err)
	}
	if f.duration <= 0 || f.duration > trace.MaxDuration {
		return usagef("--duration must be above 0, and at most %v", trace.MaxDuration)
	}
	client, err := f.client()
	if err != nil {
		return err
	}
	ctx, stop := cli.UntilStopped(cmd.Context())
	defer stop()
	response, err := client.Get(ctx, trace.Path, url.Values{"msid": identities, "duration": {f.duration.String()}})
	if err != nil {
		return err
	}
	defer response.Body.Close()
	out := cmd.OutOrStdout()
	if f.output != "-" {
		file, err := createPrivate(f.output)
		if err != nil {
			return err
		}
		defer file.Close()
		out = file
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "tracing for %v; interrupt to stop sooner\n", f.duration)
	if _, err := io.Copy(out, response.Body); err != nil && ctx.Err() == nil {
		return fmt.Errorf("the trace ended early: %w", err)
	}
	if problem := response.Trailer.Get(trace.ProblemTrailer); problem != "" {
		return errors.New(problem)
	}
	return nil
}
