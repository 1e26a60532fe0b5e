package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/cli"
	"github.com/eslp/eslp/internal/mc/node"
	"github.com/eslp/eslp/internal/mc/trial"
	"github.com/eslp/eslp/internal/store"
)

func newBackupCommand() *cobra.Command {
	var f siteFlags
	cmd := &cobra.Command{
		Use:     "backup FILE",
		Short:   "Copy a running server's contexts, bindings and emergency states to a new file",
		Example: "  mcx backup mcx-$(date +%F).backup",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			site, err := trial.Open(f.path, loadConfig)
			if err != nil {
				return err
			}
			return store.SaveBackup(args[0], func(w io.Writer) error { return site.Backup(cmd.Context(), w) })
		},
	}
	f.declareConfig(cmd.Flags())
	return cmd
}

func newRestoreCommand() *cobra.Command {
	var f siteFlags
	cmd := &cobra.Command{Use: "restore FILE", Short: "Fill an empty store from a backup, while no server runs on it", Args: cobra.ExactArgs(1)}
	f.declareConfig(cmd.Flags())
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		c, err := loadConfig(f.path)
		if err != nil {
			return err
		}
		return cli.Restore(args[0], cmd.OutOrStdout(), func(backup io.ReadSeeker) (int, error) { return node.Restore(cmd.Context(), c, backup) })
	}
	return cmd
}
