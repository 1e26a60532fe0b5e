package node

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"os"
	"slices"
	"strings"

	"github.com/eslp/eslp/internal/held"
	"github.com/eslp/eslp/internal/httpserve"
	"github.com/eslp/eslp/internal/transport"
)

// maxPeerConnections is far above what all roaming partners keep open.
const maxPeerConnections = 10_000

// Addresses are where a node listens. Those of listeners that are off are zero.
type Addresses struct {
	TLS, TCP, DTLS netip.AddrPort
	// MLP, RLP and Admin are URLs.
	MLP, RLP, Admin string
}

// LogValue lists the listeners that are on.
func (a Addresses) LogValue() slog.Value {
	attrs := []slog.Attr{
		slog.Any("tls", a.TLS), slog.Any("tcp", a.TCP), slog.Any("dtls", a.DTLS),
		slog.String("mlp", a.MLP), slog.String("rlp", a.RLP), slog.String("admin", a.Admin),
	}
	return slog.GroupValue(slices.DeleteFunc(attrs, func(attr slog.Attr) bool {
		return attr.Value.Any() == netip.AddrPort{} || attr.Value.Any() == ""
	})...)
}

// Addresses returns the addresses as bound, with the ports that the system chose.
func (n *Node) Addresses() Addresses {
	a := Addresses{
		TLS: n.handsets.Addr(transport.TLS), TCP: n.handsets.Addr(transport.TCP), DTLS: n.handsets.Addr(transport.DTLS),
		MLP: n.mlp.URL(),
	}
	if n.rlp != nil {
		a.RLP = n.rlp.URL()
	}
	if n.admin != nil {
		a.Admin = n.admin.URL()
	}
	return a
}

// listen binds the ports. What connects waits until serve.
func (n *Node) listen() (err error) {
	creds := n.credentials.Load()
	n.switchCertificates()
	if err := n.listenForHandsets(creds); err != nil {
		return err
	}
	n.mlp, err = httpserve.Listen(n.config.MLP.Listen, n.tls.mlp.Config(), n.config.MLP.MaxConnections, n.log.With("listener", "mlp"))
	if err != nil {
		return fmt.Errorf("mlp.listen: %w", err)
	}
	n.onClose(n.mlp.Close)
	if n.config.RLP.Listen == "" {
		return nil
	}
	n.rlp, err = httpserve.Listen(n.config.RLP.Listen, n.tls.rlp.Config(), maxPeerConnections, n.log.With("listener", "rlp"))
	if err != nil {
		return fmt.Errorf("rlp.listen: %w", err)
	}
	n.onClose(n.rlp.Close)
	return nil
}

func (n *Node) listenForHandsets(creds *credentials) (err error) {
	c := transportConfig(n.config.SLP, creds)
	c.Logger = n.log
	if path := string(n.config.SLP.TLS.KeyLog); path != "" {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
		if err != nil {
			return fmt.Errorf("slp.tls.keylog: %w", err)
		}
		n.onClose(func() { _ = file.Close() })
		n.log.Warn("writing TLS secrets: whoever reads this file can decrypt the handsets' traffic", "file", path)
		c.KeyLog = file
	}
	if n.handsets, err = transport.Listen(c); err != nil {
		return fmt.Errorf("slp.listen: %w", err)
	}
	n.onClose(n.handsets.Close)
	return nil
}

func (n *Node) serve() {
	n.handsetsServed = make(chan struct{})
	n.runUntilClose(func(ctx context.Context) {
		defer close(n.handsetsServed)
		n.handsets.Serve(ctx, transport.HandlerFunc(func(ctx context.Context, conn net.Conn, peer transport.Peer) {
			n.engine.ServeConn(ctx, conn, n.credentials.Load().peerOf(peer))
		}))
	})
	n.serveHTTP(n.mlp, n.agentsHandler())
	if n.rlp != nil {
		n.serveHTTP(n.rlp, n.roaming)
	}
}

func (n *Node) serveHTTP(l *httpserve.Listener, handler http.Handler) {
	l.Serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if n.leaving.Load() {
			// The client's next request then goes through the balancer again.
			w.Header().Set("Connection", "close")
		}
		handler.ServeHTTP(w, r)
	}))
	// Again here, so that the last answers and their records precede the store's closing.
	n.onClose(l.Close)
}

// agentsHandler is no ServeMux, which would redirect an MLP post to a path such as "//mlp".
func (n *Node) agentsHandler() http.Handler {
	locate := n.gateway.Handler(n.engine)
	dereference := &held.Handler{Locator: n.engine, RequireCertificate: n.config.HELD.RequireCertificate, Logger: n.log}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, held.Path) {
			dereference.ServeHTTP(w, r)
		} else {
			locate.ServeHTTP(w, r)
		}
	})
}
