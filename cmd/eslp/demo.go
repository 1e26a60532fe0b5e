package main

import (
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/cli"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/demo"
)

func init() { register(newDemoCommand) }

func newDemoCommand() *cobra.Command {
	var name, admin string
	var list, keepServing bool
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Locate a simulated caller, with no set-up",
		Long: `Run a server and a simulated handset on free loopback ports, place an emergency
request, and print the message ladder and the answer. It needs no files and no network.`,
		Example: `  eslp demo --list
  eslp demo --flow roaming
  eslp demo --serve`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, stop := cli.UntilStopped(cmd.Context())
			defer stop()
			flow, known := demo.Find(name)
			switch {
			case list || name == "list":
				return listFlows(cmd.OutOrStdout())
			case admin != "" && !config.IsLoopback(admin):
				return usagef("--admin: %q is not a loopback HOST:PORT, such as 127.0.0.1:9290", admin)
			case keepServing:
				return demo.Serve(ctx, cmd.OutOrStdout(), admin)
			case admin != "":
				return usagef("--admin goes with --serve")
			case !known:
				_ = listFlows(cmd.ErrOrStderr())
				return usagef("there is no flow %q; the flows are listed above", name)
			}
			return flow.Play(ctx, cmd.OutOrStdout())
		},
	}
	f := cmd.Flags()
	f.StringVar(&name, "flow", demo.Flows()[0].Name, "the flow to play, by its `NAME` in --list")
	f.BoolVar(&list, "list", false, "list the flows")
	f.BoolVar(&keepServing, "serve", false, "keep running with simulated calls, to look around the console")
	f.StringVar(&admin, "admin", "", "with --serve, the console's loopback `HOST:PORT` (default a free port)")
	cmd.MarkFlagsMutuallyExclusive("flow", "list", "serve")
	var completions []cobra.Completion
	for _, flow := range demo.Flows() {
		completions = append(completions, cobra.CompletionWithDesc(flow.Name, flow.About))
	}
	_ = cmd.RegisterFlagCompletionFunc("flow", cobra.FixedCompletions(completions, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func listFlows(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, flow := range demo.Flows() {
		fmt.Fprintf(table, "%s\t%s\n", flow.Name, flow.About)
	}
	return table.Flush()
}
