package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"net/url"
	"time"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/records"
)

func init() { register(newRecordsCommand) }

type recordsFlags struct {
	adminFlags
	// query holds the value of each parameter's flag.
	query                      map[string]*string
	json, csv, summary, newest bool
}

func newRecordsCommand() *cobra.Command {
	f := recordsFlags{query: map[string]*string{}}
	cmd := &cobra.Command{
		Use:   "records",
		Short: "List or summarise the records of requests",
		Long: `List or summarise the records of requests, from all nodes, oldest first.

A time is an age such as 90m or 7d, a date, or RFC 3339; it is UTC unless it
says otherwise. The server and the login come from eslp.yaml unless flags give them.`,
		Example: `  eslp records --since 1h
  eslp records --msid +15551230001 --json
  eslp records --since 2026-03-01 --until 2026-04-01 --agent psap --csv > march.csv
  eslp records --since 7d --summary`,
		Args: cobra.NoArgs,
		RunE: f.run,
	}
	flags := cmd.Flags()
	f.declare(flags)
	for name, usage := range map[string]string{
		"since":   "only from this `time` on",
		"until":   "only before this `time`",
		"msid":    "only for this `identity` or handset address",
		"agent":   "only those of this agent",
		"id":      "only the record with this id",
		"session": "only those of this SLP session id, in `hex`",
		"result":  "only those with this result",
		"limit":   "at most this `number`",
	} {
		f.query[name] = flags.String(name, "", usage)
	}
	flags.BoolVar(&f.newest, "newest-first", false, "start with the newest")
	flags.BoolVar(&f.json, "json", false, "print a JSON line for each")
	flags.BoolVar(&f.csv, "csv", false, "print CSV that is safe to open in a spreadsheet")
	flags.BoolVar(&f.summary, "summary", false, "print yield, time to fix and uncertainty instead")
	cmd.MarkFlagsMutuallyExclusive("json", "csv")
	cmd.MarkFlagsMutuallyExclusive("summary", "csv")
	cmd.AddCommand(newBackupCommand(), newRestoreCommand())
	return cmd
}

func (f *recordsFlags) params() (url.Values, error) {
	params := url.Values{}
	for name, value := range f.query {
		if *value != "" {
			params.Set(name, *value)
		}
	}
	if f.newest {
		params.Set("order", "newest")
	}
	if _, err := records.ParseQuery(params, time.Now()); err != nil {
		return nil, usagef("--%w", err)
	}
	return params, nil
}

func (f *recordsFlags) run(cmd *cobra.Command, _ []string) error {
	params, usageErr := f.params()
	admin, err := f.client()
	if err = cmp.Or(usageErr, err); err != nil {
		return err
	}
	client := records.Client{Client: admin}
	if f.summary {
		summary, err := client.Summary(cmd.Context(), params)
		if err != nil {
			return err
		}
		if f.json {
			return json.NewEncoder(cmd.OutOrStdout()).Encode(summary)
		}
		return summary.WriteTable(cmd.OutOrStdout())
	}
	write := records.WriteTable
	if f.json {
		write = records.WriteJSON
	} else if f.csv {
		write = records.WriteCSV
	}
	out := bufio.NewWriter(cmd.OutOrStdout())
	return errors.Join(write(out, client.Find(cmd.Context(), params)), out.Flush())
}
