package console

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// maxFormBytes is far above the largest form.
const maxFormBytes = 16 << 10

const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
	"connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// guard keeps other web sites from using an operator's browser against the console.
func guard(hosts []string, next http.Handler) http.Handler {
	next = http.NewCrossOriginProtection().Handler(next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", contentPolicy)
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("Referrer-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		if !isOwnHost(r, hosts) {
			http.Error(w, "This host name is not the console's. If it should be, add it to admin.hosts.", http.StatusForbidden)
			return
		}
		r.Body = http.MaxBytesReader(w, r.Body, maxFormBytes)
		next.ServeHTTP(w, r)
	})
}

// isOwnHost defeats DNS rebinding, in which a foreign name resolves to this server.
func isOwnHost(r *http.Request, hosts []string) bool {
	host := hostName(r.Host)
	if host == "localhost" || slices.ContainsFunc(hosts, func(h string) bool { return hostName(h) == host }) {
		return true
	}
	addr, err := netip.ParseAddr(host)
	return err == nil && (addr.IsLoopback() || addr.Unmap() == localAddress(r).Addr().Unmap())
}

func hostName(hostPort string) string {
	if _, err := netip.ParseAddr(hostPort); err == nil {
		return strings.ToLower(hostPort)
	}
	return strings.ToLower(strings.TrimSuffix((&url.URL{Host: hostPort}).Hostname(), "."))
}

func localAddress(r *http.Request) netip.AddrPort {
	local, _ := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	return local.AddrPort()
}
