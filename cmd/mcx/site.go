package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/cli"
	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mcxml"
	"github.com/eslp/eslp/internal/mc/node"
	"github.com/eslp/eslp/internal/mc/trial"
)

// siteFlags say which server a command is about, and with what token.
type siteFlags struct{ path, server, tokenFile string }

func (f *siteFlags) declareConfig(flags *pflag.FlagSet) {
	flags.StringVarP(&f.path, "config", "c", trial.ConfigFile, "configuration `file`")
}

func (f *siteFlags) declareClient(flags *pflag.FlagSet) {
	f.declareConfig(flags)
	flags.StringVar(&f.server, "server", "", "the MC server's `URL` (default: mc.listen)")
	flags.StringVar(&f.tokenFile, "token-file", "", "a `file` with the access token, read for each request (default: tokens of the trial issuer)")
}

func loadConfig(path string) (node.Config, error) {
	c, err := node.Load(path)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%w; name a file with --config, or write one with \"mcx init\"", err)
	}
	return c, err
}

// adjust applies the flags to a client's settings.
func (f *siteFlags) adjust(c *mchttp.ClientConfig) {
	if f.server != "" {
		c.Server = f.server
	}
	if f.tokenFile != "" {
		c.Token = func() (string, error) {
			token, err := os.ReadFile(f.tokenFile)
			return strings.Trim(string(token), "\ufeff \t\r\n"), err
		}
	}
}

func parseID(text string) (mcxml.ID, error) {
	id, err := mcxml.ParseID(text)
	if err != nil {
		return "", cli.Usagef("%q %w", text, err)
	}
	return id, nil
}

// fixedPosition is a receiver that stands still.
type fixedPosition mcxml.Location

func (p fixedPosition) Position(context.Context) (mcxml.Location, error) {
	return mcxml.Location(p), nil
}

// parsePosition returns nil if the flag was not given.
func parsePosition(numbers []float64) (*mcxml.Location, error) {
	if numbers == nil {
		return nil, nil
	}
	if len(numbers) != 3 || !(math.Abs(numbers[0]) <= 90 && math.Abs(numbers[1]) <= 180 && numbers[2] > 0) {
		return nil, cli.Usagef("--position: want LAT,LON,METRES, such as 51.4779,-0.0015,10")
	}
	return &mcxml.Location{Latitude: numbers[0], Longitude: numbers[1], Radius: numbers[2], Confidence: geo.DeliveryConfidence}, nil
}
