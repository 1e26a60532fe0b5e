package main

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/gnss/sim"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/setup"
	"github.com/eslp/eslp/internal/transport"
	"github.com/eslp/eslp/ulp"
)

type handsetFlags struct {
	config, server, serverName, transport, listen, from string
	ca, cert, key, psk, pskIdentity                     string
	id, position, cell, protocol, mode, consent, fault  string
	obs, keyLog                                         string
	accessPoints                                        []string
	version                                             uint8
	uncertainty                                         float64
	qop                                                 geo.QoP
	timers                                              handset.Timers
	start, uri, once, early, assistance, json, quiet    bool
}

func (f *handsetFlags) declare(cmd *cobra.Command) {
	const timer = 10 * time.Second
	flags, place, cell := cmd.Flags(), setup.Place(), setup.Cell()
	flags.StringVarP(&f.config, "config", "c", "", "the server's configuration `file` (default eslp.yaml, if it is here)")
	flags.StringVar(&f.server, "server", "", "the server's `HOST:PORT`")
	flags.StringVar(&f.serverName, "server-name", "", "the `name` in the server's certificate (default: the host, or slp.fqdn without --server)")
	flags.StringVar(&f.transport, "transport", "tls", "tls, tcp or dtls")
	flags.StringVar(&f.listen, "listen", "", "the UDP `HOST:PORT` for SUPL INIT (default 127.0.0.1 and slp.init.udp.port)")
	flags.StringVar(&f.from, "from", "", "the local IP `address` to connect from")
	flags.StringVar(&f.ca, "ca", "", "a PEM `file` of the authorities to trust")
	flags.StringVar(&f.cert, "cert", "", "a PEM `file` with the handset's certificate")
	flags.StringVar(&f.key, "key", "", "a PEM `file` with that certificate's key")
	flags.StringVar(&f.keyLog, "keylog", "", "append the TLS secrets to this `file`, for eslp replay and Wireshark")
	flags.StringVar(&f.psk, "psk", "", "a pre-shared key for DTLS, in `hex`")
	flags.StringVar(&f.pskIdentity, "psk-identity", "", "that key's `name`")
	flags.BoolVar(&f.start, "start", false, "begin one SET-initiated session")
	flags.BoolVar(&f.uri, "request-uri", false, "ask for a location URI (provisional SUPL 3)")
	flags.BoolVar(&f.once, "once", false, "answer one SUPL INIT, and exit with its result")
	flags.StringVar(&f.id, "id", setup.Caller, "a phone number, KIND:VALUE, or none for no SIM")
	flags.Uint8Var(&f.version, "supl", 2, "the highest major `version` of ULP: 1, 2 or 3")
	flags.StringVar(&f.protocol, "protocol", "lpp", "lpp, rrlp or tia801")
	flags.StringVar(&f.mode, "mode", "", "based, assisted or ecid (default based, or assisted with --obs)")
	flags.StringVar(&f.position, "position", fmt.Sprintf("%g,%g,%d", place.Lat, place.Lon, setup.Height), "`LAT,LON[,HEIGHT]`, or none for no fix")
	flags.Float64Var(&f.uncertainty, "uncertainty", 10, "that position's radius at 68% confidence, in `metres`")
	flags.BoolVar(&f.early, "early-position", false, "put the position in SUPL POS INIT")
	flags.StringVar(&f.obs, "obs", "", "a RINEX observation `file` to take measurements from")
	flags.BoolVar(&f.assistance, "assistance", false, "ask for assistance data")
	flags.StringVar(&f.cell, "cell", fmt.Sprintf("lte,%s,%d,%d", cell.Network, cell.Area, cell.ID), "the serving cell as `RADIO,MCC-MNC,AREA,ID`, or none")
	flags.StringArrayVar(&f.accessPoints, "wifi", nil, "an access point as `MAC[,DBM]`; may be repeated")
	flags.Float64Var(&f.qop.Horizontal, "accuracy", 0, "the accuracy to ask for with --start, in `metres`")
	flags.StringVar(&f.consent, "consent", "grant", "what the user does when asked: grant, deny or ignore")
	flags.StringVar(&f.fault, "fault", "none", "none, wrong-hash, no-hash, silent or stall")
	flags.DurationVar(&f.timers.UT1, "ut1", timer, "from SUPL START to SUPL RESPONSE")
	flags.DurationVar(&f.timers.UT2, "ut2", timer, "from SUPL POS INIT to the first reply")
	flags.DurationVar(&f.timers.UT3, "ut3", timer, "from the last SUPL POS to SUPL END")
	flags.BoolVar(&f.json, "json", false, "print a JSON line for each session")
	flags.BoolVarP(&f.quiet, "quiet", "q", false, "do not show the messages")
	cmd.MarkFlagsRequiredTogether("cert", "key")
	cmd.MarkFlagsRequiredTogether("psk", "psk-identity")
	cmd.MarkFlagsMutuallyExclusive("start", "request-uri", "once")
}

// chooseByName sets v to the place of value among names.
func chooseByName[T ~uint8](v *T, flag, value string, names ...string) error {
	i := slices.Index(names, strings.ToLower(value))
	if i < 0 {
		return fmt.Errorf("--%s: %q is not one of %s", flag, value, strings.Join(names, ", "))
	}
	*v = T(i)
	return nil
}

func (f *handsetFlags) handset() (*handset.Handset, error) {
	h := &handset.Handset{Version: f.version, EarlyPosition: f.early, WantAssistance: f.assistance, QoP: f.qop, Timers: f.timers}
	if f.mode == "" && f.obs != "" {
		f.mode = "assisted"
	}
	err := errors.Join(
		chooseByName(&h.Protocol, "protocol", f.protocol, "lpp", "rrlp", "tia801"),
		chooseByName(&h.Mode, "mode", cmp.Or(f.mode, "based"), "based", "assisted", "ecid"),
		chooseByName(&h.Consent, "consent", f.consent, "grant", "deny", "ignore"),
		chooseByName(&h.Fault, "fault", f.fault, "none", "wrong-hash", "no-hash", "silent", "stall"),
		f.readIdentity(h), f.readPosition(h), f.readCell(h), f.readAccessPoints(h),
	)
	switch {
	case err != nil:
		return nil, usagef("%w", err)
	case f.version < 1 || f.version > 3:
		return nil, usagef("--supl: %d is not 1, 2 or 3", f.version)
	case min(f.timers.UT1, f.timers.UT2, f.timers.UT3) <= 0:
		return nil, usagef("a timer must be longer than zero")
	case f.obs != "" && h.Mode != handset.SETAssisted:
		return nil, usagef("--obs needs --mode assisted")
	case f.obs == "" && h.Mode == handset.SETAssisted:
		return nil, usagef("--mode assisted needs --obs, a file of measurements")
	case f.obs != "":
		h.Receiver, err = sim.Play(f.obs)
	}
	if f.uri {
		h.Version = 3
	}
	return h, err
}

func (f *handsetFlags) readIdentity(h *handset.Handset) (err error) {
	if f.id == "none" {
		return nil
	}
	if h.ID, err = ulp.ParseIdentity(f.id); err == nil {
		_, err = ulp.NewSETID(h.ID)
	}
	if err != nil {
		return fmt.Errorf("--id: %w", err)
	}
	return nil
}

func splitCommas(text string) []string { return strings.Split(strings.ReplaceAll(text, " ", ""), ",") }

func (f *handsetFlags) readPosition(h *handset.Handset) error {
	if f.position == "none" {
		return nil
	}
	var numbers [3]float64
	parts := splitCommas(f.position)
	valid := len(parts) == 2 || len(parts) == 3
	for i := 0; valid && i < len(parts); i++ {
		var err error
		numbers[i], err = strconv.ParseFloat(parts[i], 64)
		valid = err == nil && numbers[i] > -1e4 && numbers[i] < 3e4
	}
	h.Position = geo.Circle(geo.Point{Lat: numbers[0], Lon: numbers[1]}, f.uncertainty, geo.AssumedConfidence)
	if len(parts) == 3 {
		h.Position.Altitude = geo.Altitude{Known: true, Metres: numbers[2], Uncertainty: f.uncertainty}
	}
	if !valid || !h.Position.Valid() {
		return fmt.Errorf("--position: %q is not LAT,LON[,HEIGHT] in degrees and metres, or --uncertainty is negative", f.position)
	}
	return nil
}

func (f *handsetFlags) readCell(h *handset.Handset) error {
	if f.cell == "none" {
		return nil
	}
	parts := splitCommas(f.cell)
	if len(parts) != 4 {
		return fmt.Errorf("--cell: %q is not RADIO,MCC-MNC,AREA,ID, such as lte,001-01,1,257", f.cell)
	}
	var radio uint8
	if err := chooseByName(&radio, "cell", parts[0], "gsm", "umts", "lte", "nr"); err != nil {
		return err
	}
	network, networkErr := geo.ParseNetwork(parts[1])
	area, areaErr := strconv.ParseUint(parts[2], 10, [...]int{16, 16, 16, 24}[radio])
	id, idErr := strconv.ParseUint(parts[3], 10, [...]int{16, 28, 28, 36}[radio])
	if err := errors.Join(networkErr, areaErr, idErr); err != nil {
		return fmt.Errorf("--cell: %w", err)
	}
	cell := geo.Cell{Radio: geo.Radio(strings.ToUpper(parts[0])), Network: network, Area: uint32(area), ID: id}
	h.Radio.Cells = []geo.CellMeasurement{{Cell: cell, Serving: true}}
	return nil
}

func (f *handsetFlags) readAccessPoints(h *handset.Handset) error {
	for _, text := range f.accessPoints {
		address, strength, hasStrength := strings.Cut(text, ",")
		mac, err := geo.ParseMAC(address)
		var dBm int64
		if err == nil && hasStrength {
			dBm, err = strconv.ParseInt(strings.TrimSpace(strength), 10, 8)
		}
		if err != nil {
			return fmt.Errorf("--wifi: %w", err)
		}
		h.Radio.AccessPoints = append(h.Radio.AccessPoints, geo.AccessPointMeasurement{MAC: mac, Strength: float64(dBm)})
	}
	return nil
}

func (f *handsetFlags) dialer(server config.Client) (dial func(context.Context) (net.Conn, error), err error) {
	d := transport.Dialer{Protocol: transport.Protocol(f.transport), PSKIdentity: f.pskIdentity}
	switch {
	case d.Protocol != transport.TLS && d.Protocol != transport.TCP && d.Protocol != transport.DTLS:
		return nil, usagef("--transport: %q is not one of tls, tcp, dtls", f.transport)
	case d.Protocol != transport.TLS && f.server == "":
		return nil, usagef("--transport %s needs --server, the address of that listener", f.transport)
	case f.psk != "" && d.Protocol != transport.DTLS:
		return nil, usagef("--psk needs --transport dtls")
	case f.psk != "":
		if d.PSK, err = hex.DecodeString(f.psk); err != nil {
			return nil, usagef("--psk: not an even number of hexadecimal digits")
		}
	}
	if f.from != "" {
		if d.LocalAddr, err = netip.ParseAddr(f.from); err != nil {
			return nil, usagef("--from: %q is not an IP address", f.from)
		}
	}
	bundle, err := certs.Load(f.cert, f.key, cmp.Or(f.ca, server.CAFile))
	if err != nil {
		return nil, err
	}
	d.TLS = bundle.ClientConfig()
	if d.TLS.ServerName = f.serverName; f.serverName == "" && f.server == "" {
		d.TLS.ServerName = server.FQDN
	}
	if f.keyLog != "" {
		d.TLS.KeyLogWriter = appendingFile(f.keyLog)
	}
	address := cmp.Or(f.server, server.SLPAddress)
	return func(ctx context.Context) (net.Conn, error) {
		ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
		defer cancel()
		return d.Dial(ctx, address)
	}, nil
}

// appendingFile is the path of a private file, which is open only while it is written.
type appendingFile string

func (path appendingFile) Write(p []byte) (int, error) {
	file, err := os.OpenFile(string(path), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return 0, err
	}
	n, err := file.Write(p)
	return n, errors.Join(err, file.Close())
}
