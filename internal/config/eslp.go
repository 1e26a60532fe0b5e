package config

import (
	"errors"
	"net/netip"
	"os"
	"time"
)

// Config is the E-SLP's configuration. docs/configuration.md describes each
// key. A zero limit or duration leaves the default of the part it is for.
type Config struct {
	Common    `key:",squash"`
	SLP       SLP       `key:"slp"`
	MLP       MLP       `key:"mlp"`
	HELD      HELD      `key:"held"`
	RLP       RLP       `key:"rlp"`
	Cells     []Path    `key:"cells"`
	WiFi      []Path    `key:"wifi"`
	GNSS      GNSS      `key:"gnss"`
	Barometer Barometer `key:"barometer"`
	Trace     Trace     `key:"trace"`
}

// Trace chooses sessions to write, decrypted, as pcapng.
type Trace struct {
	File       Path     `key:"file"`
	Identities []string `key:"identities"`
	MaxBytes   int64    `key:"max_bytes"`
}

// GNSS names the sources of ephemeris.
type GNSS struct {
	Nav   []Path   `key:"nav"`
	NTRIP []string `key:"ntrip"`
	// Start sets the satellites' clock, for serving recorded files.
	Start time.Time `key:"start"`
}

// Barometer is the reference against which a handset's pressure gives a height.
type Barometer struct {
	ReferencePressure float64  `key:"reference_pressure"`
	ReferenceHeight   float64  `key:"reference_height"`
	Temperature       *float64 `key:"temperature"`
	Uncertainty       float64  `key:"uncertainty"`
}

// Default returns the settings that apply where the file at path is silent.
func Default(path string) Config {
	return Config{
		Common: DefaultCommon(path),
		SLP: SLP{
			Listen: SLPListen{TLS: ":7275"},
			TLS:    SLPTLS{Profile: "modern"},
			Init: Init{UDP: UDP{
				Port:  7275,
				Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128")},
			}},
		},
		MLP: MLP{Listen: ":9211", MaxConnections: 20_000},
	}
}

// Load reads and checks the configuration at path, with the environment's
// overrides. It opens none of the files that the configuration names.
func Load(path string) (Config, error) { return load(path, os.LookupEnv) }

// LoadFile is Load without the environment.
func LoadFile(path string) (Config, error) { return load(path, noEnvironment) }

func load(path string, env environment) (Config, error) {
	c, err := read(path, env)
	if err != nil {
		return c, err
	}
	return c, c.Validate()
}

// Validate reports every setting that is missing or contradicts another.
func (c Config) Validate() error {
	var p Problems
	c.SLP.check(&p)
	c.MLP.check(&p)
	c.HELD.check(&p, c.MLP)
	c.RLP.check(&p)
	return errors.Join(c.Common.Validate(), p.Err())
}

// ESLPSections returns the top-level keys that only the E-SLP reads, for
// another program that shares its file.
func ESLPSections() []string { return sectionsBeyondCommon[Config]() }

// read returns the configuration without checking that a server could run on it.
func read(path string, env environment) (Config, error) {
	c := Default(path)
	err := decode(path, &c, env, []string{"mc"})
	c.MLP.Plaintext = c.MLP.Plaintext || c.MLP.TLS.Plaintext
	c.RLP.Plaintext = c.RLP.Plaintext || c.RLP.TLS.Plaintext
	return c, err
}
