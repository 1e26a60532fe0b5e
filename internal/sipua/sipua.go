// Package sipua sets up the SIP library so that it gives away no personal data:
// its log lines and its errors quote requests.
package sipua

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
)

// Quiet is the logger to give each part of the library.
var Quiet = slog.New(slog.DiscardHandler)

func init() { sip.SetDefaultLogger(Quiet) }

// New returns a user agent of that name, and a client that sends through it.
func New(name string, secure *tls.Config) (*sipgo.UserAgent, *sipgo.Client, error) {
	agent, err := sipgo.NewUA(
		sipgo.WithUserAgent(name),
		sipgo.WithUserAgenTLSConfig(secure),
		sipgo.WithUserAgentTransactionLayerOptions(sip.WithTransactionLayerLogger(Quiet)),
		sipgo.WithUserAgentTransportLayerOptions(sip.WithTransportLayerLogger(Quiet)),
	)
	if err != nil {
		return nil, nil, err
	}
	client, err := sipgo.NewClient(agent, sipgo.WithClientNAT(), sipgo.WithClientLogger(Quiet))
	if err != nil {
		return nil, nil, errors.Join(err, agent.Close())
	}
	return agent, client, nil
}

// NoAnswer keeps of the library's error only what cannot quote the request.
func NoAnswer(peer string, err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return fmt.Errorf("no answer from %s: %w", peer, op.Err)
	}
	if bad, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Errorf("%s: %w", peer, bad)
	}
	return fmt.Errorf("no answer from %s", peer)
}
