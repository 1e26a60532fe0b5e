package smpp

import (
	"bytes"
	"context"
	"errors"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
)

var message = Submit{
	Source: ParseAddress("ESLP"), Destination: ParseAddress("+15551230001"),
	ESMClass: ESMUserDataHeader, Priority: 1, DataCoding: 4, Validity: RelativeTime(90 * time.Second), UserData: []byte{0, 1, 2},
}

// smsc is the far end of one connection, played by the test.
type smsc struct {
	t       *testing.T
	address string
	net.Conn
}

// startTestClient returns a client whose connections arrive on the channel.
// The address "dead:1" refuses.
func startTestClient(t *testing.T, config Config) (*Client, <-chan smsc) {
	connections := make(chan smsc, 100)
	c := startClient(config, func(_ context.Context, _, address string) (net.Conn, error) {
		if address == "dead:1" {
			return nil, errors.New("refused")
		}
		near, far := net.Pipe()
		connections <- smsc{t, address, far}
		return near, nil
	})
	t.Cleanup(func() { _ = c.Close() })
	return c, connections
}

func (s smsc) expect(command Command) PDU {
	s.t.Helper()
	pdu, err := ReadPDU(s)
	if err != nil || pdu.Command != command {
		s.t.Fatalf("got command %#x, %v; want %#x", pdu.Command, err, command)
	}
	return pdu
}

func (s smsc) answer(command Command, status Status) PDU {
	s.t.Helper()
	request := s.expect(command)
	_, _ = s.Write(request.Response(status, nil).Bytes())
	synctest.Wait()
	return request
}

func submit(t *testing.T, c *Client) <-chan error {
	result := make(chan error, 1)
	go func() { result <- c.Submit(t.Context(), message) }()
	return result
}

func TestBindSubmitAndUnbind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, connections := startTestClient(t, Config{Addresses: []string{"dead:1", "standby:1"}, SystemID: "eslp", Password: "secret"})
		result := submit(t, c)
		s := <-connections
		if bind := s.answer(BindTransmitter, StatusOK); string(bind.Body) != "eslp\x00secret\x00\x00\x34\x00\x00\x00" || s.address != "standby:1" {
			t.Errorf("bound to %s with %q", s.address, bind.Body)
		}
		s.answer(SubmitSM, StatusThrottled)
		got, err := ParseSubmit(s.answer(SubmitSM, StatusOK).Body)
		if diff := cmp.Diff(message, got); diff != "" || err != nil {
			t.Error(diff, err)
		}
		if err := errors.Join(<-result, c.Health()); err != nil {
			t.Error(err)
		}

		result = submit(t, c)
		s.answer(SubmitSM, StatusInvalidDest)
		if err := <-result; !errors.Is(err, StatusInvalidDest) {
			t.Errorf("got %v", err)
		}
		go func() { _ = c.Close() }()
		s.answer(Unbind, StatusOK)
	})
}

func TestSilentSMSCIsFoundAndReplaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, connections := startTestClient(t, Config{Addresses: []string{"smsc:1"}, Transceiver: true})
		s, began := <-connections, time.Now()
		s.answer(BindTransceiver, StatusOK)
		s.answer(EnquireLink, StatusOK)
		s.expect(EnquireLink)
		if since := time.Since(began); since != time.Minute {
			t.Errorf("the second enquire_link came after %v", since)
		}

		s = <-connections
		if err := <-submit(t, c); err == nil || !strings.Contains(err.Error(), "enquire_link") {
			t.Errorf("with no bind: %v", err)
		}
		s.answer(BindTransceiver, StatusInvalidPassword)
		if err := c.Health(); !errors.Is(err, StatusInvalidPassword) {
			t.Errorf("health = %v", err)
		}
		(<-connections).answer(BindTransceiver, StatusOK)
		if err := c.Health(); err != nil {
			t.Error(err)
		}
	})
}

func TestRequestsOfTheSMSCAreAnswered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, connections := startTestClient(t, Config{Addresses: []string{"smsc:1"}})
		s := <-connections
		s.answer(BindTransmitter, StatusOK)
		for _, c := range [][2]Command{
			{EnquireLink, EnquireLink | responseBit}, {DeliverSM, DeliverSM | responseBit},
			{0x77, GenericNack}, {Unbind, Unbind | responseBit},
		} {
			_, _ = s.Write(PDU{Command: c[0], Sequence: 9}.Bytes())
			if response := s.expect(c[1]); response.Sequence != 9 {
				t.Errorf("sequence = %d", response.Sequence)
			}
		}
		(<-connections).answer(BindTransmitter, StatusOK)
	})
}

func TestWindowAndResponsesOutOfOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, connections := startTestClient(t, Config{Addresses: []string{"smsc:1"}, Window: 2})
		s := <-connections
		s.answer(BindTransmitter, StatusOK)
		first := submit(t, c)
		s.expect(SubmitSM)
		second := submit(t, c)
		request := s.expect(SubmitSM)

		brief, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := c.Submit(brief, message); err == nil || !strings.Contains(err.Error(), "2 messages still await") {
			t.Errorf("beyond the window: %v", err)
		}
		_, _ = s.Write(request.Response(StatusOK, nil).Bytes())
		if err := <-second; err != nil {
			t.Error(err)
		}
		_ = s.Close()
		if err := <-first; err == nil || !strings.Contains(err.Error(), "lost") {
			t.Errorf("after a hang-up: %v", err)
		}
	})
}

func FuzzPDU(f *testing.F) {
	f.Add(PDU{Command: SubmitSM, Sequence: 1, Body: message.body()}.Bytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		pdu, err := ReadPDU(bytes.NewReader(data))
		if err != nil {
			return
		}
		if !bytes.HasPrefix(data, pdu.Bytes()) {
			t.Errorf("encodes to %x", pdu.Bytes())
		}
		if parsed, err := ParseSubmit(pdu.Body); err == nil {
			if again, _ := ParseSubmit(parsed.body()); !cmp.Equal(parsed, again) {
				t.Errorf("%+v became %+v", parsed, again)
			}
		}
	})
}
