package main

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/pdujson"
)

func init() { register(newDecodeCommand) }

func newDecodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "decode [FILE]",
		Short: "Turn a hex PDU per line into a JSON value per line",
		Long: `Turn a hex PDU per line into a JSON value per line (X.697).

Standard input is read when no file is named. Spaces, colons, hyphens and a
leading 0x are ignored, as are blank lines and those that start with #. A bad line
gives {"error":"..."} in its place, and the exit status is then 1.`,
		Example: "  echo 08 | eslp decode --proto lpp\n  eslp decode --proto ulp --nested pdus.hex",
	}
	nested := cmd.Flags().Bool("nested", false, "also open the LPP, RRLP and LPPe payloads")
	return convertsLines(cmd, func(codec *pdujson.Codec, dst, line []byte) ([]byte, error) {
		per, err := parseHex(line)
		if err != nil {
			return dst, err
		}
		return codec.AppendJSON(dst, per, *nested)
	})
}

// parseHex reads octets as logs, debuggers and Wireshark print them.
func parseHex(line []byte) ([]byte, error) {
	if octets, err := hex.AppendDecode(nil, line); err == nil {
		return octets, nil
	}
	var digits []byte
	for group := range bytes.FieldsFuncSeq(line, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`:,-"`, r) }) {
		group = bytes.TrimPrefix(bytes.ToLower(group), []byte("0x"))
		for _, r := range string(group) {
			if !strings.ContainsRune("0123456789abcdef", r) {
				return nil, fmt.Errorf("not hex: %q after %d digits", r, len(digits))
			}
			digits = append(digits, byte(r))
		}
		if len(digits)%2 != 0 {
			return nil, errors.New("not hex: an odd number of digits")
		}
	}
	return hex.AppendDecode(nil, digits)
}
