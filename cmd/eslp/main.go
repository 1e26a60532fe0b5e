// Command eslp is an emergency location platform (OMA SUPL E-SLP) and the
// tools that go with it.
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

// subcommands holds a constructor from each subcommand's file.
var subcommands []func() *cobra.Command

func register(newCommand func() *cobra.Command) { subcommands = append(subcommands, newCommand) }

// usagef reports a mistake in the command line, which exits with status 2.
func usagef(format string, args ...any) error { return cli.Usagef(format, args...) }

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := &cobra.Command{
		Use:   "eslp",
		Short: "Emergency location platform (OMA SUPL E-SLP)",
	}
	for _, newCommand := range subcommands {
		root.AddCommand(newCommand())
	}
	return cli.Run(ctx, root, args, stdin, stdout, stderr)
}
