package main

import (
	"context"
	"fmt"
	"log/slog"
	"os"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/cli"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/node"
)

func init() { register(newServeCommand) }

func newServeCommand() *cobra.Command {
	var path string
	var check bool
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the server",
		Long: `Run the server. SIGHUP reloads certificates, agents and data files. SIGTERM lets
the work in progress finish; a second one stops at once.

Any key of the configuration can also be set in the environment: slp.fqdn as
ESLP_SLP_FQDN, and so on. "eslp init" writes a file to start from.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			path = config.Find(path)
			c, err := config.Load(path)
			if err != nil && path == "" {
				return fmt.Errorf("there is no %s here (name one with --config, or write one with \"eslp init\"), and the environment is not enough:\n%w", config.DefaultFile, err)
			} else if err != nil {
				return err
			}
			logger := c.Log.NewLogger(cmd.ErrOrStderr())
			if names := config.UnreadVariables(os.Environ()); len(names) > 0 {
				logger.Warn("environment variables that name no key are ignored", "names", names)
			}
			if !check {
				return serve(cmd.Context(), path, c, logger)
			}
			if err := node.Check(c, logger); err != nil {
				return err
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), "The configuration is valid.")
			return err
		},
	}
	cmd.Flags().StringVarP(&path, "config", "c", "", "configuration `FILE` (default "+config.DefaultFile+")")
	cmd.Flags().BoolVar(&check, "check", false, "only check the configuration and the files it names")
	_ = cmd.MarkFlagFilename("config", "yaml", "yml")
	return cmd
}

func serve(ctx context.Context, path string, c config.Config, logger *slog.Logger) error {
	return cli.Serve(ctx, logger, func() (cli.Service, error) {
		n, err := node.Start(c, node.Options{Logger: logger})
		if err != nil {
			return cli.Service{}, err
		}
		reload := func() error { return n.Reload(func() (config.Config, error) { return config.Load(path) }) }
		return cli.Service{Listen: slog.AnyValue(n.Addresses()), Reload: reload, Drain: n.Drain}, nil
	})
}
