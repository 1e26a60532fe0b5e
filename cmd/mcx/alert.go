package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/cli"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/priority"
	"github.com/eslp/eslp/internal/mc/trial"
)

type alertFlags struct {
	siteFlags
	service, organisation, by string
	groups                    []string
	position                  []float64
}

func newAlertCommand() *cobra.Command {
	var f alertFlags
	cmd := &cobra.Command{
		Use:   "alert",
		Short: "Set, retrieve and follow emergency states, as an MCX server does",
		Example: `  mcx alert watch --service mcvideo
  mcx alert raise sip:responder@example.org --group sip:crew@example.org
  mcx alert cancel sip:responder@example.org --by sip:dispatcher@example.org --service mcvideo`,
		// Without these a misspelt verb would print the help, and succeed.
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error { return cli.Usagef("want raise, cancel, get or watch") },
	}
	f.declareConfig(cmd.PersistentFlags())
	cmd.PersistentFlags().StringVar(&f.service, "service", "mcptt", "act as the first configured server of this service")
	raise := f.aboutUser("raise", "Put a user into the emergency state", f.raise)
	raise.Flags().StringVar(&f.organisation, "organisation", "", "the user's organisation")
	raise.Flags().StringArrayVar(&f.groups, "group", nil, "the `ID` of a group for emergency communication on this service")
	raise.Flags().Float64SliceVar(&f.position, "position", nil, "the user's `LAT,LON,METRES`")
	cancel := f.aboutUser("cancel", "End a user's emergency state", f.cancel)
	cancel.Flags().StringVar(&f.by, "by", "", "the `ID` of the user who cancels (default: the user)")
	get := f.aboutUser("get", "Print a user's emergency state", func(ctx context.Context, c *priority.Client, user mcxml.ID) (priority.State, error) {
		return c.Retrieve(ctx, user)
	})
	cmd.AddCommand(raise, cancel, get, &cobra.Command{Use: "watch", Short: "Print a JSON line for each change of any state", Args: cobra.NoArgs, RunE: f.watch})
	return cmd
}

func (f *alertFlags) client() (*priority.Client, error) {
	var service mcxml.Service
	if err := service.UnmarshalText([]byte(f.service)); err != nil {
		return nil, cli.Usagef("--service: %w", err)
	}
	site, err := trial.Open(f.path, loadConfig)
	if err != nil {
		return nil, err
	}
	settings, err := site.MCXServer(service)
	if err != nil {
		return nil, err
	}
	return priority.NewClient(settings)
}

func (f *alertFlags) aboutUser(name, short string, act func(context.Context, *priority.Client, mcxml.ID) (priority.State, error)) *cobra.Command {
	return &cobra.Command{Use: name + " USER", Short: short, Args: cobra.ExactArgs(1), RunE: func(cmd *cobra.Command, args []string) error {
		user, err := parseID(args[0])
		if err != nil {
			return err
		}
		client, err := f.client()
		if err != nil {
			return err
		}
		defer client.Close()
		state, err := act(cmd.Context(), client, user)
		if err != nil {
			return err
		}
		return json.NewEncoder(cmd.OutOrStdout()).Encode(state)
	}}
}

func (f *alertFlags) raise(ctx context.Context, c *priority.Client, user mcxml.ID) (_ priority.State, err error) {
	alert := priority.Alert{User: user, Organisation: f.organisation}
	if alert.Location, err = parsePosition(f.position); err != nil {
		return priority.State{}, err
	}
	for _, text := range f.groups {
		id, err := parseID(text)
		if err != nil {
			return priority.State{}, err
		}
		alert.Groups = append(alert.Groups, priority.Group{ID: id, Service: mcxml.Service(f.service)})
	}
	return c.Raise(ctx, alert)
}

func (f *alertFlags) cancel(ctx context.Context, c *priority.Client, user mcxml.ID) (priority.State, error) {
	by, err := parseID(cmp.Or(f.by, string(user)))
	if err != nil {
		return priority.State{}, err
	}
	return c.Cancel(ctx, priority.Cancellation{User: user, By: by})
}

func (f *alertFlags) watch(cmd *cobra.Command, _ []string) error {
	client, err := f.client()
	if err != nil {
		return err
	}
	defer client.Close()
	ctx, stop := cli.UntilStopped(cmd.Context())
	defer stop()
	out := json.NewEncoder(cmd.OutOrStdout())
	client.Watch(ctx, priority.Watcher{
		Changed:      func(state priority.State) { _ = out.Encode(state) },
		Synchronised: func() { fmt.Fprintln(cmd.ErrOrStderr(), "subscribed") },
		Failed:       func(err error) { fmt.Fprintln(cmd.ErrOrStderr(), err) },
	})
	return nil
}
