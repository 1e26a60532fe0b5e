package main

import (
	"fmt"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/mc/trial"
)

func newTokenCommand() *cobra.Command {
	var f siteFlags
	cmd := &cobra.Command{
		Use:     "token ID",
		Short:   "Print an access token from the trial issuer that mcx init wrote",
		Example: "  mcx token sip:dispatcher@example.org",
		Args:    cobra.ExactArgs(1),
	}
	f.declareConfig(cmd.Flags())
	lifetime := cmd.Flags().Duration("lifetime", time.Hour, "how long it is valid")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		id, err := parseID(args[0])
		if err != nil {
			return err
		}
		token, err := trial.Token(filepath.Dir(f.path), id, *lifetime)
		if err == nil {
			_, err = fmt.Fprintln(cmd.OutOrStdout(), token)
		}
		return err
	}
	return cmd
}
