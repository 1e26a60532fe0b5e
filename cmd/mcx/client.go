package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/cli"
	"github.com/eslp/eslp/internal/mc/gateway"
	"github.com/eslp/eslp/internal/mc/location"
	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/trial"
	"github.com/eslp/eslp/internal/wait"
)

type clientFlags struct {
	siteFlags
	serviceID         string
	gateways, trusted []string
	position          []float64
	log               func(format string, args ...any)
}

func newClientCommand() *cobra.Command {
	var f clientFlags
	cmd := &cobra.Command{
		Use:   "client USER LMC-ID",
		Short: "Run a location management client",
		Long: `Run a location management client, with the keys in the user's profile. It creates
its context, reports as the server configures it, and prints a JSON line for each
position of the users whom it may watch. It deletes the context when interrupted.`,
		Example: `  mcx client sip:dispatcher@example.org console-1
  mcx client sip:responder@example.org radio-1 --position 51.4779,-0.0015,10
  mcx client sip:responder@example.org radio-1 --gateway http://127.0.0.1:9320 --service-id sip:responder@mcptt.example.org`,
		Args: cobra.ExactArgs(2),
		RunE: f.run,
	}
	flags := cmd.Flags()
	f.declareClient(flags)
	flags.Float64SliceVar(&f.position, "position", nil, "report this `LAT,LON,METRES` (default: the gateway's position, or none)")
	flags.StringArrayVar(&f.gateways, "gateway", nil, "the `URL` of a gateway UE to connect through; repeat it for reselection")
	flags.StringVar(&f.serviceID, "service-id", "", "the GW MC service `ID` to connect with")
	flags.StringArrayVar(&f.trusted, "trust", nil, "the `URL` of another server that a redirect may lead to")
	cmd.MarkFlagsRequiredTogether("gateway", "service-id")
	return cmd
}

func (f *clientFlags) run(cmd *cobra.Command, args []string) error {
	var logging sync.Mutex
	f.log = func(format string, args ...any) {
		logging.Lock()
		defer logging.Unlock()
		fmt.Fprintf(cmd.ErrOrStderr(), format+"\n", args...)
	}
	user, err := parseID(args[0])
	if err != nil {
		return err
	}
	position, err := parsePosition(f.position)
	if err != nil {
		return err
	}
	site, err := trial.Open(f.path, loadConfig)
	if err != nil {
		return err
	}
	settings, err := site.User(user, args[1])
	if err != nil {
		return err
	}
	f.adjust(&settings.ClientConfig)
	settings.Trusted = f.trusted
	ctx, stop := cli.UntilStopped(cmd.Context())
	defer stop()
	var source location.Source
	if f.gateways != nil {
		device, disconnect, err := f.connect(ctx, site)
		if err != nil {
			return err
		}
		defer disconnect()
		transport := site.Transport()
		transport.DialContext, settings.Transport, source = device.DialContext, transport, device
	}
	if position != nil {
		source = fixedPosition(*position)
	}
	return f.serve(ctx, settings, source, cmd.OutOrStdout())
}

// connect stays connected until disconnect, so that the context can still be deleted.
func (f *clientFlags) connect(ctx context.Context, site *trial.Site) (device *gateway.Client, disconnect func(), err error) {
	id, err := parseID(f.serviceID)
	if err != nil {
		return nil, nil, err
	}
	var links []gateway.Link
	for _, url := range f.gateways {
		link, err := gateway.NewRemote(url, site.Transport())
		if err != nil {
			return nil, nil, cli.Usagef("--gateway: %w", err)
		}
		links = append(links, link)
	}
	device = gateway.NewClient(id, links...)
	if err := device.Connect(ctx); err != nil {
		return nil, nil, err
	}
	connected, stop := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	running.Go(func() { device.Run(connected, func(status gateway.Result) { f.log("gateway: %s", status) }) })
	return device, func() {
		stop()
		running.Wait()
		if err := device.Disconnect(context.WithoutCancel(ctx)); err != nil {
			f.log("%v", err)
		}
	}, nil
}

func (f *clientFlags) serve(ctx context.Context, settings location.ClientConfig, source location.Source, out io.Writer) error {
	client, err := location.NewClient(settings)
	if err != nil {
		return cli.Usagef("%w", err)
	}
	stored, err := client.Put(ctx, location.Wishes{})
	if err != nil {
		return err
	}
	f.log("context created: %s reporting, protection %s", stored.Mode, stored.Protection)
	var reporting sync.WaitGroup
	reporting.Go(func() { client.Run(ctx, source, func(err error) { f.log("%v", err) }) })
	f.printNotifications(ctx, client, json.NewEncoder(out))
	reporting.Wait()
	return client.Delete(context.WithoutCancel(ctx))
}

func (f *clientFlags) printNotifications(ctx context.Context, client *location.Client, out *json.Encoder) {
	for cursor := int64(0); ctx.Err() == nil; {
		news, err := client.Notifications(ctx, cursor, mchttp.MaxWait)
		if err == nil {
			cursor = news.Cursor
		} else if ctx.Err() == nil {
			f.log("%v", err)
			wait.For(ctx, time.Second)
		}
		for _, n := range news.Items {
			_ = out.Encode(struct {
				User mcxml.ID      `json:"user"`
				Mode location.Mode `json:"mode"`
				mcxml.Location
			}{n.User, n.Mode, n.Location})
		}
	}
}
