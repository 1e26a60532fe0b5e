package bearer

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/eslp/eslp/internal/bearer/smpp"
	"github.com/eslp/eslp/internal/bearer/sms"
	"github.com/eslp/eslp/slp"
)

// SMSConfig describes the bearer that goes through an SMSC.
type SMSConfig struct {
	SMPP smpp.Config
	// Format is sms.WAPPush if empty.
	Format sms.Format
	// Source is the sender: "+" and an international number, a short code, or
	// a name. Empty leaves it to the SMSC.
	Source string
	// DataCoding is SMPP's data_coding: 4, 8-bit data, if zero.
	DataCoding uint8
	// Validity is how long the SMSC may keep trying: 1 min if zero. A SUPL
	// INIT that arrives after its session has ended only disturbs the user.
	Validity time.Duration
}

// SMS sends SUPL INIT as WAP push or port-addressed SMS.
type SMS struct {
	client    *smpp.Client
	format    sms.Format
	template  smpp.Submit
	reference atomic.Uint32
}

// Validate reports what NewSMS would refuse.
func (c SMSConfig) Validate() error {
	if err := cmp.Or(c.Format, sms.WAPPush).Validate(); err != nil {
		return err
	}
	if len(c.Source) > 20 || strings.ContainsFunc(c.Source, func(r rune) bool { return r < ' ' || r > '~' }) {
		return fmt.Errorf("sms: source %q is not up to 20 ASCII characters", c.Source)
	}
	if c.Validity < 0 || c.Validity >= 24*time.Hour {
		return fmt.Errorf("sms: validity %v is not under a day", c.Validity)
	}
	return c.SMPP.Validate()
}

// NewSMS returns at once, and binds to the SMSC in the background.
func NewSMS(config SMSConfig) (*SMS, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	client, err := smpp.NewClient(config.SMPP)
	if err != nil {
		return nil, err
	}
	return &SMS{
		client: client,
		format: cmp.Or(config.Format, sms.WAPPush),
		template: smpp.Submit{
			Source:     smpp.ParseAddress(config.Source),
			ESMClass:   smpp.ESMUserDataHeader,
			Priority:   1,
			Validity:   smpp.RelativeTime(cmp.Or(config.Validity, time.Minute)),
			DataCoding: cmp.Or(config.DataCoding, 4),
		},
	}, nil
}

// Name returns "sms".
func (*SMS) Name() string { return "sms" }

// Deliver submits each segment, and returns when the SMSC has accepted all.
func (s *SMS) Deliver(ctx context.Context, target slp.Target, init []byte) error {
	number, err := numberOf(target)
	if err != nil {
		return err
	}
	segments, err := s.format.UserData(init, uint8(s.reference.Add(1)))
	if err != nil {
		return err
	}
	message := s.template
	message.Destination = smpp.ParseAddress("+" + number)
	for _, message.UserData = range segments {
		if err := s.client.Submit(ctx, message); err != nil {
			return err
		}
	}
	return nil
}

// Health returns why there is no bind, or nil.
func (s *SMS) Health() error { return s.client.Health() }

// Close unbinds.
func (s *SMS) Close() error { return s.client.Close() }
