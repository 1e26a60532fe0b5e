package main

import (
	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/cli"
	"github.com/eslp/eslp/internal/mc/demo"
)

func newDemoCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "demo",
		Short: "Play a responder's emergency through all the services, with no set-up",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, stop := cli.UntilStopped(cmd.Context())
			defer stop()
			return demo.Run(ctx, cmd.OutOrStdout())
		},
	}
}
