package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/cli"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/node"
	"github.com/eslp/eslp/internal/records"
	"github.com/eslp/eslp/internal/store"
)

func newBackupCommand() *cobra.Command {
	var f adminFlags
	cmd := &cobra.Command{
		Use:     "backup FILE",
		Short:   "Copy all that a running server stores to a new file",
		Example: "  eslp records backup eslp-$(date +%F).backup",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			client, err := f.client()
			if err != nil {
				return err
			}
			return store.SaveBackup(args[0], func(w io.Writer) error { return records.Client{Client: client}.Backup(cmd.Context(), w) })
		},
	}
	f.declare(cmd.Flags())
	return cmd
}

func newRestoreCommand() *cobra.Command {
	var path string
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Fill an empty store from a backup, while no server runs on it",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			c, err := config.Load(config.Find(path))
			if err != nil {
				return err
			}
			return cli.Restore(args[0], cmd.OutOrStdout(), func(backup io.ReadSeeker) (int, error) { return node.Restore(cmd.Context(), c, backup) })
		},
	}
	cmd.Flags().StringVarP(&path, "config", "c", "", "configuration `file` of the server to restore (default "+config.DefaultFile+")")
	return cmd
}
