package demo

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/ladder"
)

const dispatchRequest = `<locationRequest xmlns="urn:ietf:params:xml:ns:geopriv:held" responseTime="emergencyDispatch">` +
	`<locationType exact="true">geodetic</locationType></locationRequest>`

// dereference asks a location URI for a position fit for dispatch, and shows the answer.
func (s *stage) dereference(h *handset.Handset, uri string) error {
	if uri == "" {
		return errors.New("no location URI was issued")
	}
	s.say("The dispatcher dereferences %s", uri)
	finish := s.wake(h)
	s.noteAgent(ladder.FromAgent, "HELD request", "emergencyDispatch")
	document, err := s.postHELD(uri)
	s.noteAgent(ladder.ToAgent, "HELD response", "PIDF-LO")
	finish()
	if err != nil {
		return err
	}
	s.say("Answer:\n%s", strings.TrimSpace(document))
	if !strings.Contains(document, ":pos>") {
		return errors.New("the answer holds no position")
	}
	return nil
}

func (s *stage) postHELD(uri string) (string, error) {
	req, err := http.NewRequestWithContext(s.ctx, http.MethodPost, uri, strings.NewReader(dispatchRequest))
	if err != nil {
		return "", err
	}
	req.Header.Set("Content-Type", "application/held+xml")
	response, err := s.Agent.HTTP.Do(req)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return "", fmt.Errorf("HELD answered %s", response.Status)
	}
	document, err := io.ReadAll(response.Body)
	return string(document), err
}
