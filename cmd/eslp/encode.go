package main

import (
	"encoding/hex"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/pdujson"
)

func init() { register(newEncodeCommand) }

func newEncodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "encode [FILE]",
		Short: "Turn a JSON value per line into a hex PDU per line",
		Long: `Turn a JSON value per line (X.697) into a hex PDU per line.

Standard input is read when no file is named. A ULP PDU's length is filled in.
Payloads may be hex, or opened as "eslp decode --nested" prints them. A bad line
gives {"error":"..."} in its place, and the exit status is then 1.
"jq -c ." puts a value that is spread over several lines on one.`,
		Example: `  echo '{"endTransaction":true}' | eslp encode --proto lpp`,
	}
	return convertsLines(cmd, func(codec *pdujson.Codec, dst, line []byte) ([]byte, error) {
		per, err := codec.AppendPER(nil, line)
		return hex.AppendEncode(dst, per), err
	})
}
