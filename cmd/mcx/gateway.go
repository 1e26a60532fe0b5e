package main

import (
	"context"
	"crypto/tls"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/cli"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/httpserve"
	"github.com/eslp/eslp/internal/mc/gateway"
	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/trial"
)

// withdrawalTime is how long clients have to move to another gateway.
const withdrawalTime = 5 * time.Second

type gatewayFlags struct {
	siteFlags
	ue                gateway.UEConfig
	listen, cert, key string
	services          []string
	position          []float64
}

func newGatewayCommand() *cobra.Command {
	var f gatewayFlags
	cmd := &cobra.Command{
		Use:   "gateway ID",
		Short: "Run a gateway UE",
		Long: `Run a gateway UE, through which devices reach the MC server. On SIGTERM it tells
its clients to move to another gateway.`,
		Example: "  mcx gateway sip:engine-1@example.org --position 51.4779,-0.0015,10",
		Args:    cobra.ExactArgs(1),
		RunE:    f.run,
	}
	flags := cmd.Flags()
	f.declareClient(flags)
	flags.StringVar(&f.listen, "listen", "127.0.0.1:9320", "the `HOST:PORT` for gateway clients; beyond loopback it needs --cert")
	flags.StringVar(&f.cert, "cert", "", "a PEM `file` with that listener's certificate")
	flags.StringVar(&f.key, "key", "", "a PEM `file` with its key")
	flags.StringSliceVar(&f.services, "services", []string{"mcptt", "mcvideo", "mcdata"}, "the services that it supports")
	flags.IntVar(&f.ue.MaxConnections, "max-connections", 64, "the connections that its resources allow")
	flags.Float64SliceVar(&f.position, "position", nil, "its `LAT,LON,METRES`, which it supplies to its clients")
	flags.Float64Var(&f.ue.Reach, "reach", 50, "how many `metres` from it a client can be")
	cmd.MarkFlagsRequiredTogether("cert", "key")
	return cmd
}

func (f *gatewayFlags) check() error {
	for _, name := range f.services {
		var service mcxml.Service
		if err := service.UnmarshalText([]byte(name)); err != nil {
			return cli.Usagef("--services: %q %w", name, err)
		}
		f.ue.Services = append(f.ue.Services, service)
	}
	if f.cert == "" && !config.IsLoopback(f.listen) || f.ue.MaxConnections < 1 || !(f.ue.Reach >= 0) {
		return cli.Usagef("--listen beyond loopback needs --cert, --max-connections must be above 0, and --reach cannot be negative")
	}
	position, err := parsePosition(f.position)
	if position != nil {
		f.ue.Receiver = fixedPosition(*position)
	}
	return err
}

func (f *gatewayFlags) run(cmd *cobra.Command, args []string) error {
	id, err := parseID(args[0])
	if err == nil {
		err = f.check()
	}
	if err != nil {
		return err
	}
	site, err := trial.Open(f.path, loadConfig)
	if err != nil {
		return err
	}
	f.ue.Server = site.As(id)
	f.adjust(&f.ue.Server)
	logger := site.Config.Log.NewLogger(cmd.ErrOrStderr())
	return cli.Serve(cmd.Context(), logger, func() (cli.Service, error) { return f.start(logger) })
}

func (f *gatewayFlags) start(logger *slog.Logger) (cli.Service, error) {
	const socketsEach = 32
	var secure certs.Switch
	loadCertificate := func() error {
		own, err := certs.Load(f.cert, f.key, "")
		if err == nil && f.cert != "" {
			secure.Set(own.ServerConfig(tls.NoClientCert))
		}
		return err
	}
	ue, err := gateway.NewUE(f.ue)
	if err == nil {
		err = loadCertificate()
	}
	if err != nil {
		return cli.Service{}, err
	}
	listener, err := httpserve.Listen(f.listen, secure.Config(), socketsEach*f.ue.MaxConnections, logger)
	if err != nil {
		return cli.Service{}, err
	}
	router := mchttp.NewRouter(mchttp.NewMetrics(nil), logger)
	ue.Route(router)
	listener.Serve(router)
	return cli.Service{Listen: slog.StringValue(listener.URL()), Reload: loadCertificate, Drain: func(ctx context.Context) error {
		defer listener.Close()
		ctx, cancel := context.WithTimeout(ctx, withdrawalTime)
		defer cancel()
		return ue.Withdraw(ctx)
	}}, nil
}
