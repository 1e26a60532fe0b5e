package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/capture"
	"github.com/eslp/eslp/internal/capture/tlsopen"
	"github.com/eslp/eslp/internal/cli"
	"github.com/eslp/eslp/internal/ladder"
	"github.com/eslp/eslp/internal/replay"
	"github.com/eslp/eslp/slp"
)

func init() { register(newReplayCommand) }

type replayFlags struct {
	playFlags
	filter             replay.Filter
	keyLogs            []string
	ulpPorts, mlpPorts []uint
	json, nested       bool
}

func newReplayCommand() *cobra.Command {
	var f replayFlags
	cmd := &cobra.Command{
		Use:   "replay CAPTURE",
		Short: "Show the sessions in a capture, or play them against a server",
		Long: `Show each session in a pcap or pcapng capture, plain or gzip, as a ladder with its
timing, outcome and findings. CAPTURE may be - for standard input, which may be live.

With --to, play the handsets' side against a live server instead, and report the
replies that differ. Nothing is sent to any address in the capture.`,
		Example: `  eslp replay call.pcapng
  eslp replay day.pcap.gz --keylog keys.log --msid 15551230001
  eslp replay day.pcap.gz --json --nested
  eslp trace 15551230001 --output - | eslp replay -
  eslp replay call.pcapng --to 127.0.0.1:7275 --mlp https://127.0.0.1:9211/`,
		Args: cobra.ExactArgs(1),
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.BoolVar(&f.json, "json", false, "print a JSON line for each ULP PDU or, with --to, for each session")
	flags.BoolVar(&f.nested, "nested", false, "with --json, also open the LPP, RRLP and LPPe payloads")
	flags.StringArrayVar(&f.keyLogs, "keylog", nil, "a `file` of TLS secrets, as SSLKEYLOGFILE names")
	flags.UintSliceVar(&f.ulpPorts, "port", nil, "ULP `ports` besides 7275 and 7276")
	flags.UintSliceVar(&f.mlpPorts, "mlp-port", nil, "MLP `ports` besides 9210 and 9211")
	flags.StringVar(&f.filter.Identity, "msid", "", "only the sessions of this `identity` or handset address")
	flags.StringVar(&f.filter.Session, "session", "", "only the session with this SLP session id, in `hex`")
	f.declare(cmd)
	return cmd
}

// check refuses a flag that would have no effect, or could match nothing.
func (f *replayFlags) check(cmd *cobra.Command) error {
	for _, rule := range []struct {
		needs string
		met   bool
		flags []string
	}{
		{"--to", f.to != "", []string{"speed", "strict", "transport", "ca", "server-name", "listen", "wait", "mlp"}},
		{"--to and --mlp", f.agent.url != "", []string{"id", "password-file", "config"}},
		{"--json, without --to", f.json && f.to == "", []string{"nested"}},
	} {
		if i := slices.IndexFunc(rule.flags, cmd.Flags().Changed); i >= 0 && !rule.met {
			return usagef("--%s needs %s", rule.flags[i], rule.needs)
		}
	}
	if f.filter.Session != "" {
		id, err := parseHex([]byte(f.filter.Session))
		if err != nil || len(id) != len(slp.SessionID{}) {
			return usagef("--session: %q is not 8 hexadecimal digits", f.filter.Session)
		}
		f.filter.Session = hex.EncodeToString(id)
	}
	return nil
}

func (f *replayFlags) run(cmd *cobra.Command, args []string) error {
	if err := f.check(cmd); err != nil {
		return err
	}
	ctx, stop := cli.UntilStopped(cmd.Context())
	defer stop()
	if f.to != "" {
		return f.play(ctx, cmd, args[0])
	}
	out := bufio.NewWriterSize(cmd.OutOrStdout(), 128<<10)
	lines := replay.NewJSONWriter(out, f.nested)
	var err error
	switch {
	case !f.json:
		err = f.readSessions(ctx, cmd, args[0], func(s *replay.Session) error { return s.WriteText(out) }, out.Flush)
	case f.filter != replay.Filter{}:
		err = f.readSessions(ctx, cmd, args[0], lines.WriteSession, out.Flush)
	default:
		_, err = f.read(ctx, cmd, args[0], capture.Options{OnMessage: lines.Write, OnPause: out.Flush})
	}
	if err = cmp.Or(err, out.Flush()); err == nil && ctx.Err() != nil {
		return errors.New("interrupted; what had been read is printed")
	}
	return err
}

func (f *replayFlags) readSessions(ctx context.Context, cmd *cobra.Command, path string, use func(*replay.Session) error, flush func() error) error {
	var all, matched int
	sessions := replay.Grouper{Emit: func(s *replay.Session) error {
		if all++; !f.filter.Matches(s) {
			return nil
		}
		matched++
		return use(s)
	}}
	stats, err := f.read(ctx, cmd, path, capture.Options{
		OnMessage: sessions.Add, OnLoss: sessions.NoteLoss, OnHangup: sessions.NoteHangup,
		OnPause: func() error { return cmp.Or(sessions.Pause(), flush()) },
	})
	if err == nil {
		err = sessions.Close(stats.Last)
	}
	if err == nil && all > 0 && matched == 0 {
		fmt.Fprintf(cmd.ErrOrStderr(), "the capture has %s, and none matches\n", ladder.Count(all, "session"))
	}
	return err
}

// read completes o from the flags.
func (f *replayFlags) read(ctx context.Context, cmd *cobra.Command, path string, o capture.Options) (capture.Stats, error) {
	stderr, input := cmd.ErrOrStderr(), cmd.InOrStdin()
	if err := f.addOptions(&o, stderr); err != nil {
		return capture.Stats{}, err
	}
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return capture.Stats{}, err
		}
		defer file.Close()
		input = file
	}
	size, isStored := storedSize(input)
	if o.Stop = ctx.Done(); isStored {
		o.OnPause = nil // a slow disk must not change what is printed
	}
	stats, err := capture.Read(cli.WithProgress(ctx, input, size, stderr), o)
	if err != nil {
		return stats, fmt.Errorf("%s: %w", path, err)
	}
	if stats.Messages == 0 && stats.Encrypted == 0 && ctx.Err() == nil {
		fmt.Fprintf(stderr, "no ULP or MLP was read from %s; --port and --mlp-port name other ports\n", ladder.Count(stats.Packets, "packet"))
	}
	return stats, nil
}

// storedSize fails for a pipe or a terminal.
func storedSize(input io.Reader) (size int64, ok bool) {
	if file, ok := input.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			return info.Size(), true
		}
	}
	return 0, false
}

func (f *replayFlags) addOptions(o *capture.Options, stderr io.Writer) (err error) {
	o.OnWarning = func(text string) { fmt.Fprintln(stderr, "warning:", ladder.Printable(text)) }
	if o.ULPPorts, err = portNumbers("--port", f.ulpPorts); err != nil {
		return err
	}
	if o.MLPPorts, err = portNumbers("--mlp-port", f.mlpPorts); err != nil {
		return err
	}
	o.Keys = new(tlsopen.KeyLog)
	for _, path := range f.keyLogs {
		log, err := os.ReadFile(path)
		if err != nil {
			return fmt.Errorf("--keylog: %w", err)
		}
		before := o.Keys.Len()
		if err := o.Keys.Add(log); err != nil && o.Keys.Len() == before {
			return fmt.Errorf("%s is not a key log: %w", path, err)
		} else if err != nil {
			o.OnWarning(fmt.Sprintf("%s: %v", path, err))
		}
	}
	return nil
}

func portNumbers(flag string, numbers []uint) (ports []uint16, err error) {
	for _, n := range numbers {
		if n == 0 || n > math.MaxUint16 {
			return nil, usagef("%s: %d is not a port", flag, n)
		}
		ports = append(ports, uint16(n))
	}
	return ports, nil
}
