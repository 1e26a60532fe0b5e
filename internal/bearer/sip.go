package bearer

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/eslp/eslp/internal/bearer/sms"
	"github.com/eslp/eslp/internal/sipua"
	"github.com/eslp/eslp/slp"
)

// SIPConfig describes the SIP push bearer.
type SIPConfig struct {
	// Proxy is the host:port of the IMS core. Every request goes there,
	// whatever host the handset's URI names.
	Proxy string
	// Transport is "udp" (the default), "tcp" or "tls".
	Transport string
	TLS       *tls.Config
	// From is the server's own SIP URI.
	From string
	// Domain turns an MSISDN into sip:+NUMBER@Domain;user=phone. Without it
	// the request goes to tel:+NUMBER.
	Domain string
	// Username and Password answer a digest challenge.
	Username, Password string
	// KeepAlive is the interval of the OPTIONS requests that tell whether the
	// proxy is there: 30 s if zero, none if negative.
	KeepAlive time.Duration
}

// sipURI admits only characters that cannot end a header or add one, since
// agents supply the handset's URI.
var sipURI = regexp.MustCompile(`^(?:(sips?):(?:([\w.!~*'()&=+$%-]+)@)?([\w.-]+|\[[0-9A-Fa-f:.]+\])(?::(\d{1,5}))?|(tel):(\+?[\d.()-]+))((?:;[\w.+%-]+(?:=[\w.:+%-]+)?)*)$`)

// maxURI keeps a MESSAGE, which has the URI twice, within one datagram.
const maxURI = 256

func parseSIPURI(text string) (sip.Uri, bool) {
	m := sipURI.FindStringSubmatch(text)
	if m == nil || len(text) > maxURI {
		return sip.Uri{}, false
	}
	uri := sip.Uri{Scheme: m[1] + m[5], User: m[2], Host: m[3] + m[6]}
	uri.Port, _ = strconv.Atoi(m[4])
	for param := range strings.FieldsFuncSeq(m[7], func(r rune) bool { return r == ';' }) {
		name, value, _ := strings.Cut(param, "=")
		uri.UriParams.Add(name, value)
	}
	return uri, true
}

// Validate reports what NewSIP would refuse.
func (c SIPConfig) Validate() error {
	if _, _, err := net.SplitHostPort(c.Proxy); err != nil {
		return fmt.Errorf("sip: proxy %q is not host:port", c.Proxy)
	}
	if t := c.Transport; t != "" && t != "udp" && t != "tcp" && t != "tls" {
		return fmt.Errorf("sip: transport %q is not udp, tcp or tls", t)
	}
	if _, ok := parseSIPURI(c.From); !ok {
		return fmt.Errorf("sip: from %q is not a SIP URI", c.From)
	}
	if _, ok := parseSIPURI("sip:+1@" + c.Domain); !ok && c.Domain != "" {
		return fmt.Errorf("sip: domain %q is not a host name", c.Domain)
	}
	return nil
}

// SIP sends SUPL INIT as the body of a SIP MESSAGE.
type SIP struct {
	config SIPConfig
	from   sip.Uri
	agent  *sipgo.UserAgent
	client *sipgo.Client
	stop   context.CancelFunc
	probes sync.WaitGroup

	mu     sync.Mutex
	health error
}

// NewSIP returns the bearer. It connects when it first has something to send.
func NewSIP(config SIPConfig) (*SIP, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	agent, client, err := sipua.New("eslp", config.TLS)
	if err != nil {
		return nil, fmt.Errorf("sip: %w", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	s := &SIP{config: config, agent: agent, client: client, stop: stop}
	s.from, _ = parseSIPURI(config.From)
	if config.KeepAlive >= 0 {
		s.probes.Go(func() { s.keepAlive(ctx, cmp.Or(config.KeepAlive, 30*time.Second)) })
	}
	return s, nil
}

// Name returns "sip".
func (*SIP) Name() string { return "sip" }

func (s *SIP) recipient(target slp.Target) (sip.Uri, error) {
	if uri, ok := parseSIPURI(target.ID.Value); ok {
		return uri, nil
	}
	number, err := numberOf(target)
	if err != nil {
		return sip.Uri{}, fmt.Errorf("%w, and no valid SIP URI", err)
	}
	text := "tel:+" + number
	if s.config.Domain != "" {
		text = "sip:+" + number + "@" + s.config.Domain + ";user=phone"
	}
	uri, _ := parseSIPURI(text)
	return uri, nil
}

// Deliver returns when the MESSAGE has a final response.
func (s *SIP) Deliver(ctx context.Context, target slp.Target, init []byte) error {
	to, err := s.recipient(target)
	if err != nil {
		return err
	}
	request := s.newRequest(ctx, sip.MESSAGE, to)
	request.AppendHeader(sip.NewHeader("Accept-Contact", `*;+g.oma.pusheventapp="ulp.ua"`))
	request.AppendHeader(sip.NewHeader("P-Asserted-Identity", "<"+s.config.From+">"))
	request.AppendHeader(sip.NewHeader("Priority", "emergency"))
	request.AppendHeader(sip.NewHeader("Content-Type", sms.ContentType))
	request.SetBody(init)

	response, err := s.client.Do(ctx, request)
	if err == nil && s.config.Username != "" && isChallenge(response) {
		response, err = s.client.DoDigestAuth(ctx, request, response, sipgo.DigestAuth{Username: s.config.Username, Password: s.config.Password})
	}
	if err != nil || response == nil {
		return s.noAnswer(err)
	}
	s.setHealth(nil)
	if !response.IsSuccess() {
		return fmt.Errorf("the SIP proxy answered %d", response.StatusCode)
	}
	return nil
}

func isChallenge(r *sip.Response) bool {
	return r != nil && (r.StatusCode == sip.StatusUnauthorized || r.StatusCode == sip.StatusProxyAuthRequired)
}

func (s *SIP) noAnswer(err error) error { return sipua.NoAnswer("the SIP proxy "+s.config.Proxy, err) }

func (s *SIP) newRequest(ctx context.Context, method sip.RequestMethod, to sip.Uri) *sip.Request {
	request := sip.NewRequest(method, to)
	from := &sip.FromHeader{Address: s.from}
	from.Params.Add("tag", sip.GenerateTagN(16))
	request.AppendHeader(from)
	request.AppendHeader(&sip.ToHeader{Address: to})
	request.SetTransport(strings.ToUpper(cmp.Or(s.config.Transport, "udp")))
	request.SetDestination(s.config.Proxy)
	if request.Transport() == "UDP" {
		request.Laddr.IP = localAddressFor(ctx, s.config.Proxy)
	}
	return request
}

// localAddressFor asks the routing table, and sends nothing. Left to itself,
// the library would put 0.0.0.0 in Via.
func localAddressFor(ctx context.Context, proxy string) net.IP {
	// The library prefers a name's IPv4 address too.
	for _, network := range []string{"udp4", "udp6"} {
		if route, err := new(net.Dialer).DialContext(ctx, network, proxy); err == nil {
			_ = route.Close()
			return route.LocalAddr().(*net.UDPAddr).IP
		}
	}
	return nil
}

// keepAlive takes any response as a sign of life, even a refusal.
func (s *SIP) keepAlive(ctx context.Context, interval time.Duration) {
	proxy, _ := parseSIPURI("sip:" + s.config.Proxy)
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		probe, cancel := context.WithTimeout(ctx, min(interval, 5*time.Second))
		response, err := s.client.Do(probe, s.newRequest(probe, sip.OPTIONS, proxy))
		cancel()
		if err != nil || response == nil {
			err = s.noAnswer(err)
		}
		s.setHealth(err)
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

func (s *SIP) setHealth(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.health = err
}

// Health returns an error while the proxy does not answer.
func (s *SIP) Health() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.health
}

// Close ends the keep-alive and closes the connections.
func (s *SIP) Close() error {
	s.stop()
	s.probes.Wait()
	return s.agent.Close()
}
