package main

import (
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/setup"
)

func init() { register(newInitCommand) }

const initAdvice = `Wrote %s, test certificates and a small cell list. The passwords of
the agent and of the console are in that file. In its folder, in three terminals:

  eslp serve
  eslp handset
  eslp locate %s
`

func newInitCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "init [DIR]",
		Short: "Write a configuration and test certificates, for loopback",
		Long: `Write a commented eslp.yaml with random passwords, test certificates and a small
cell list, all for trying the server on loopback. No file is ever overwritten.`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			dir := "."
			if len(args) > 0 {
				dir = args[0]
			}
			if _, err := setup.Write(dir); err != nil {
				return err
			}
			_, err := fmt.Fprintf(cmd.OutOrStdout(), initAdvice, filepath.Join(dir, config.DefaultFile), setup.Caller)
			return err
		},
	}
}
