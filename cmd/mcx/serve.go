package main

import (
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/cli"
	"github.com/eslp/eslp/internal/mc/node"
)

func newServeCommand() *cobra.Command {
	var f siteFlags
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the location, priority state and gateway servers",
		Long: `Run the location management server, the priority state server and the MC server's
part of the gateway procedures. SIGHUP reloads certificates, users, gateways and
MCX servers. SIGTERM lets the requests in progress finish.`,
		Args: cobra.NoArgs,
	}
	f.declareConfig(cmd.Flags())
	check := cmd.Flags().Bool("check", false, "only check the configuration and the files it names")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		c, err := loadConfig(f.path)
		if err != nil {
			return err
		}
		if *check {
			if err = node.Check(c); err == nil {
				_, err = fmt.Fprintln(cmd.OutOrStdout(), "The configuration is valid.")
			}
			return err
		}
		logger := c.Log.NewLogger(cmd.ErrOrStderr())
		return cli.Serve(cmd.Context(), logger, func() (cli.Service, error) { return start(f.path, c, logger) })
	}
	return cmd
}

func start(path string, c node.Config, logger *slog.Logger) (cli.Service, error) {
	n, err := node.Start(c, logger)
	if err != nil {
		return cli.Service{}, err
	}
	reload := func() error {
		c, err := node.Load(path)
		if err != nil {
			return err
		}
		return n.Reload(c)
	}
	return cli.Service{Listen: slog.AnyValue(n.Addresses()), Reload: reload, Drain: n.Drain}, nil
}
