package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/eslp/eslp/internal/password"
	"github.com/eslp/eslp/internal/xmlio"
)

func init() { register(newHashPasswordCommand) }

func newHashPasswordCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "hash-password",
		Short: "Turn a password on standard input into a password_hash",
		Long: `Turn a password on standard input into a password_hash (bcrypt), for an agent
or a console user. White space around the password is dropped, as it is in MLP.`,
		Example: "  eslp hash-password < password.txt\n  read -rs secret; echo \"$secret\" | eslp hash-password",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			secret, err := readSecret(cmd.InOrStdin())
			if err != nil {
				return err
			}
			hash, err := password.Hash(secret)
			if err != nil {
				return err
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), hash)
			return err
		},
	}
}

// readSecret reads one line of text, in whatever encoding an editor saved it.
func readSecret(r io.Reader) (string, error) {
	const longest = 4 << 10
	data, err := io.ReadAll(io.LimitReader(r, longest))
	if err != nil {
		return "", err
	}
	text, err := xmlio.Decode(data, "")
	if text = strings.TrimSpace(text); strings.ContainsAny(text, "\r\n") {
		return "", errors.New("the password must be one line")
	}
	return text, err
}
