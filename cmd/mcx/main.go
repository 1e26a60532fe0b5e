// Command mcx runs the 3GPP mission-critical location, priority state and
// gateway services, and their clients.
package main

import (
	"context"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/cli"
)

func main() {
	os.Exit(run(context.Background(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := &cobra.Command{Use: "mcx", Short: "Mission-critical location, emergency state and gateway services"}
	root.AddCommand(newDemoCommand(), newInitCommand(), newServeCommand(), newBackupCommand(), newRestoreCommand())
	root.AddCommand(newTokenCommand(), newClientCommand(), newGatewayCommand(), newAlertCommand())
	return cli.Run(ctx, root, args, stdin, stdout, stderr)
}
