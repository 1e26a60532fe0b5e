package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/feed"
	"github.com/eslp/eslp/internal/gnss/rinex"
	"github.com/eslp/eslp/internal/position"
)

func init() { register(newSolveCommand) }

type solveOptions struct {
	obs, near, window string
	nav               []string
}

func newSolveCommand() *cobra.Command {
	var o solveOptions
	cmd := &cobra.Command{
		Use:   "solve --obs FILE --nav FILE... --near LAT,LON [--window SECONDS]",
		Short: "Take RINEX observations through the server's positioning path",
		Long: `Take RINEX observations through the server's positioning path.

Each epoch is coded as a handset's LPP report, which keeps only the fraction of
a millisecond in each range, and is solved as in a live session. The output is
CSV: tow,lat,lon,height,radius90_m,sats. An epoch with no fix has no row.`,
		Example: "  eslp solve --obs rover.obs --nav brdc.21n brdc.21g --near 37.4,-122.1 --window 10",
		Args:    cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, moreNav []string) error {
			if o.obs == "" || len(o.nav) == 0 || o.near == "" {
				return usagef("--obs, --nav and --near are all needed")
			}
			o.nav = append(o.nav, moreNav...)
			return o.run(cmd.Context(), cmd.OutOrStdout(), slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil)))
		},
	}
	cmd.Flags().StringVar(&o.obs, "obs", "", "RINEX observation `FILE`, plain or gzip")
	cmd.Flags().StringArrayVar(&o.nav, "nav", nil, "RINEX navigation `FILE` or folder; more may follow")
	cmd.Flags().StringVar(&o.near, "near", "", "rough position as `LAT,LON` in degrees; it may be 30 km off")
	cmd.Flags().StringVar(&o.window, "window", "0", "also use the epochs of so many `SECONDS` before each")
	return cmd
}

func (o *solveOptions) run(ctx context.Context, out io.Writer, log *slog.Logger) error {
	near, window, err := o.parse()
	if err != nil {
		return err
	}
	nav, err := feed.Read(o.nav, log)
	if err != nil {
		return err
	}
	file, err := os.Open(o.obs)
	if err != nil {
		return err
	}
	defer file.Close()
	epochs, err := rinex.NewObservations(file)
	if err == nil {
		epochs.Channels = nav
		err = writeFixes(ctx, out, epochs, position.NewReplay(nav, near, window), log)
		epochs.Problems.Log(log, o.obs)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", o.obs, err)
	}
	return nil
}

func (o *solveOptions) parse() (near geo.Point, window time.Duration, err error) {
	lat, lon, _ := strings.Cut(o.near, ",")
	var latErr, lonErr error
	near.Lat, latErr = strconv.ParseFloat(strings.TrimSpace(lat), 64)
	near.Lon, lonErr = strconv.ParseFloat(strings.TrimSpace(lon), 64)
	if latErr != nil || lonErr != nil || !near.Valid() {
		return near, 0, usagef("--near is %q, want LAT,LON in degrees, such as 37.4,-122.1", o.near)
	}
	if window, err = time.ParseDuration(strings.TrimSuffix(o.window, "s") + "s"); err != nil || window < 0 {
		return near, 0, usagef("--window is %q, want a number of seconds", o.window)
	}
	return near, window, nil
}

func writeFixes(ctx context.Context, w io.Writer, epochs *rinex.Observations, replay *position.Replay, log *slog.Logger) error {
	out := bufio.NewWriter(w)
	fmt.Fprintln(out, "tow,lat,lon,height,radius90_m,sats")
	fixes, failures := 0, map[error]int{}
	epoch, err := epochs.Next()
	for ; err == nil && ctx.Err() == nil; epoch, err = epochs.Next() {
		s, err := replay.Solve(epoch)
		if err != nil {
			failures[err]++
			continue
		}
		fixes++
		fmt.Fprintf(out, "%.3f,%.8f,%.8f,%.2f,%.2f,%d\n",
			epoch.Time.Mod(gnss.Week).Seconds(), s.Site.Point.Lat, s.Site.Point.Lon, s.Site.Height, s.Radius90(), s.Satellites)
	}
	for cause, count := range failures {
		log.Warn("epochs with no fix", "count", count, "cause", cause)
	}
	if errors.Is(err, io.EOF) {
		if err = nil; fixes == 0 {
			err = errors.New("no epoch gave a fix")
		}
	}
	return errors.Join(err, ctx.Err(), out.Flush())
}
