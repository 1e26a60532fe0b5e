package main

import (
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/mc/trial"
)

func newInitCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "init [DIR]",
		Short: "Write mcx.yaml, test certificates and a token issuer, for loopback",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			dir := append(args, ".")[0]
			if err := trial.Write(dir); err != nil {
				return err
			}
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "Wrote the files. Start the server with:\n  mcx serve --config %s\n", filepath.Join(dir, trial.ConfigFile))
			return err
		},
	}
}
