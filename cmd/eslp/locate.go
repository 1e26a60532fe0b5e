package main

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/gateway"
	"github.com/eslp/eslp/internal/wait"
	"github.com/eslp/eslp/mlp"
	"github.com/eslp/eslp/ulp"
)

func init() { register(newLocateCommand) }

type locateFlags struct {
	config, url, id, password, passwordFile, ca, cert, key string
	ip, esrk, esrd, kind, version                          string
	qop                                                    mlp.QoP
	assured, standard, json, printRequest                  bool
}

func newLocateCommand() *cobra.Command {
	var f locateFlags
	cmd := &cobra.Command{
		Use:   "locate TARGET...",
		Short: "Ask a location server where a caller is, over MLP",
		Long: `Ask a location server where a caller is, over MLP.

A target is a phone number, an IP address, a SIP URI, or KIND:VALUE with imsi,
imei, mdn, min or nai as the kind. The server, the login and the authority to
trust come from eslp.yaml unless flags give them. The exit status is 0 only if
every target was located.`,
		Example: `  eslp locate 15551230001
  eslp locate +15551230001 --ip 10.20.0.7 --accuracy 50 --timeout 20s --json
  eslp locate imsi:001010123456789 --type location-uri`,
		Args: cobra.MinimumNArgs(1),
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.StringVarP(&f.config, "config", "c", "", "the server's configuration `file` (default eslp.yaml, if it is here)")
	flags.StringVar(&f.url, "url", "", "the server's MLP `URL`")
	flags.StringVar(&f.id, "id", "", "the agent's client id")
	flags.StringVar(&f.password, "password", "", "the agent's password (other users of this machine can see it)")
	flags.StringVar(&f.passwordFile, "password-file", "", "a `file` that holds the password")
	flags.StringVar(&f.ca, "ca", "", "a PEM `file` of the authorities to trust")
	flags.StringVar(&f.cert, "cert", "", "a PEM `file` with the agent's certificate")
	flags.StringVar(&f.key, "key", "", "a PEM `file` with that certificate's key")
	flags.StringVar(&f.ip, "ip", "", "the handset's IP `address` (127.0.0.1 if the server takes only local handsets)")
	flags.StringVar(&f.esrk, "esrk", "", "the call's routing key")
	flags.StringVar(&f.esrd, "esrd", "", "the call's routing digits")
	flags.StringVar(&f.kind, "type", "current", "current, last, current-or-last, last-or-current, initial or location-uri")
	flags.StringVar(&f.version, "mlp-version", "3.5", "3.1 to 3.5")
	flags.Float64Var(&f.qop.Horizontal, "accuracy", 0, "the horizontal accuracy wanted, in `metres`")
	flags.Float64Var(&f.qop.Vertical, "vertical-accuracy", 0, "the vertical accuracy wanted, in `metres`")
	flags.BoolVar(&f.assured, "assured", false, "fail rather than give a less accurate position")
	flags.DurationVar(&f.qop.MaxAge, "max-age", 0, "take an earlier position up to this old")
	flags.DurationVar(&f.qop.Delay, "timeout", 0, "how long the server may take (default: the server's choice)")
	flags.BoolVar(&f.standard, "standard", false, "use the standard service (slir), not the emergency one")
	flags.BoolVar(&f.json, "json", false, "print a JSON line for each target")
	flags.BoolVar(&f.printRequest, "print-request", false, "print the request, password included, and send nothing")
	cmd.MarkFlagsRequiredTogether("cert", "key")
	cmd.MarkFlagsMutuallyExclusive("password", "password-file")
	return cmd
}

func (f *locateFlags) run(cmd *cobra.Command, args []string) error {
	f.qop.Fresh = cmd.Flags().Changed("max-age") && f.qop.MaxAge == 0
	server, err := f.server("--url")
	if err != nil {
		return err
	}
	req, err := f.request(args, server)
	if err != nil {
		return err
	}
	doc, err := req.AppendXML(nil)
	if err != nil {
		return usagef("%s", mlp.AsError(err).Info)
	}
	if f.printRequest {
		_, err := cmd.OutOrStdout().Write(doc)
		return err
	}
	client, err := f.httpClient(server.CAFile)
	if err != nil {
		return err
	}
	defer client.CloseIdleConnections()
	const longestSession, margin = 130 * time.Second, 5 * time.Second
	ctx, cancel := context.WithTimeout(cmd.Context(), cmp.Or(f.qop.Delay, longestSession)+margin)
	defer cancel()
	answer, err := mlp.Client{URL: server.MLPURL, HTTP: client}.Locate(ctx, req)
	return printLocated(cmd.OutOrStdout(), f.json, req, answer, err)
}

// server returns the file's settings with the flags over them.
func (f *locateFlags) server(urlFlag string) (config.Client, error) {
	s, err := settingsFor(urlFlag, f.url, f.config)
	if err != nil {
		return s, err
	}
	if f.passwordFile != "" {
		if f.password, err = readSecretFile(f.passwordFile); err != nil {
			return s, err
		}
	}
	if f.id != "" && f.id != s.Agent || f.id == "" && f.cert != "" {
		s.Agent, s.Password = f.id, ""
	}
	s.MLPURL, s.Password, s.CAFile = cmp.Or(f.url, s.MLPURL), cmp.Or(f.password, s.Password), cmp.Or(f.ca, s.CAFile)
	if s.Agent == "" && f.cert == "" {
		return s, usagef("no agent to log in as: give --id and --password-file, or run beside the eslp.yaml of `eslp init`")
	}
	return s, nil
}

func (f *locateFlags) request(targets []string, server config.Client) (req mlp.Request, err error) {
	req.Client = mlp.Credentials{ID: server.Agent, Password: server.Password}
	req.Type = mlp.LocationType(strings.ToUpper(strings.ReplaceAll(f.kind, "-", "_")))
	req.QoP = f.qop
	req.QoP.AssuredHorizontal, req.QoP.AssuredVertical = f.assured && f.qop.Horizontal > 0, f.assured && f.qop.Vertical > 0
	if f.standard {
		req.Service = mlp.Standard
	}
	switch req.Version, err = mlp.ParseVersion(f.version); {
	case err != nil:
		return req, usagef("--mlp-version: %q is not a version from 3.1 to 3.5", f.version)
	case !slices.Contains(mlp.LocationTypes(), req.Type):
		return req, usagef("--type: %q is not a location type", f.kind)
	case !(min(f.qop.Horizontal, f.qop.Vertical) >= 0) || min(f.qop.MaxAge, f.qop.Delay) < 0:
		return req, usagef("an accuracy or a time cannot be negative")
	case f.assured && f.qop.Horizontal == 0 && f.qop.Vertical == 0:
		return req, usagef("--assured needs --accuracy or --vertical-accuracy")
	case len(targets) > 1 && f.ip+f.esrk+f.esrd != "":
		return req, usagef("--ip, --esrk and --esrd are about one handset: name one target")
	}
	// Only an eme_lir of MLP 3.3 or later can carry an address beside a number.
	local := server.LocalHandsets && !f.standard && req.Version >= mlp.V33
	for _, text := range targets {
		target, err := f.target(text, local)
		if err != nil {
			return req, err
		}
		req.Targets = append(req.Targets, target)
	}
	return req, nil
}

func (f *locateFlags) target(text string, local bool) (mlp.Target, error) {
	id, err := ulp.ParseIdentity(text)
	if err != nil {
		return mlp.Target{}, usagef("target: %w", err)
	}
	t := mlp.Target{
		IDs:  []mlp.MSID{gateway.MSID(id)},
		ESRK: mlp.RoutingNumber{Digits: f.esrk}, ESRD: mlp.RoutingNumber{Digits: f.esrd},
	}
	switch {
	case f.ip != "":
		if t.Address, err = netip.ParseAddr(f.ip); err != nil {
			return t, usagef("--ip: %q is not an IP address", f.ip)
		}
	case local && id.Kind != ulp.KindIP:
		t.Address = netip.MustParseAddr("127.0.0.1")
	}
	return t, nil
}

func (f *locateFlags) httpClient(caFile string) (*http.Client, error) {
	bundle, err := certs.Load(f.cert, f.key, caFile)
	return &http.Client{Transport: &http.Transport{TLSClientConfig: bundle.ClientConfig(), DialContext: awaitingStart(new(net.Dialer).DialContext)}}, err
}

type dialFunc = func(ctx context.Context, network, address string) (net.Conn, error)

// awaitingStart gives a server on this machine two seconds to begin listening,
// since "eslp serve &" returns before it does.
func awaitingStart(dial dialFunc) dialFunc {
	const retries, pause = 20, 100 * time.Millisecond
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		for retry := 0; ; retry++ {
			conn, err := dial(ctx, network, address)
			if !errors.Is(err, syscall.ECONNREFUSED) || !config.IsLoopback(address) || retry == retries || !wait.For(ctx, pause) {
				return conn, err
			}
		}
	}
}
