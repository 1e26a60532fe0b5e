package console

import (
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

// requestPage holds the form's fields as they were typed.
type requestPage struct {
	frame
	Identity, Address, Accuracy, Seconds string
	Standard                             bool
}

func (c *Console) showRequestForm(w http.ResponseWriter, v visit) {
	render(w, http.StatusOK, "request", requestPage{frame: c.frame(v, "Test request"), Accuracy: "50", Seconds: "15"})
}

func (c *Console) placeRequest(w http.ResponseWriter, v visit) {
	field := func(name string) string { return strings.TrimSpace(v.PostFormValue(name)) }
	page := requestPage{
		frame:    c.frame(v, "Test request"),
		Identity: field("identity"), Address: field("address"), Accuracy: field("accuracy"), Seconds: field("seconds"),
		Standard: field("service") == slp.Standard.String(),
	}
	req, err := page.request()
	if err != nil {
		page.Problem = err.Error()
		render(w, http.StatusBadRequest, "request", page)
		return
	}
	placed := time.Now()
	result, err := c.config.Locator.Locate(v.Context(), req)
	if result.RecordID == "" {
		page.Problem = fmt.Sprint("The request was not placed: ", err)
		render(w, http.StatusServiceUnavailable, "request", page)
		return
	}
	http.Redirect(w, v.Request, recordLink(result.RecordID, "", placed), http.StatusSeeOther)
}

func (p requestPage) request() (req slp.Request, err error) {
	req.Agent = "console:" + p.User
	if p.Standard {
		req.Service = slp.Standard
	}
	if req.Target, err = p.target(); err != nil {
		return req, err
	}
	accuracy, err := numberUpTo(p.Accuracy, 100_000)
	if err != nil {
		return req, fmt.Errorf("accuracy: %w", err)
	}
	seconds, err := numberUpTo(p.Seconds, 120)
	if err != nil {
		return req, fmt.Errorf("response time: %w", err)
	}
	req.QoP = geo.QoP{Horizontal: accuracy, Delay: time.Duration(seconds * float64(time.Second))}
	return req, nil
}

func (p requestPage) target() (t slp.Target, err error) {
	if p.Identity == "" && p.Address == "" {
		return t, errors.New("give the handset's identity, its address, or both")
	}
	if p.Identity != "" {
		if t.ID, err = ulp.ParseIdentity(p.Identity); err != nil {
			return t, fmt.Errorf("identity: %w", err)
		}
	}
	address := p.Address
	if address == "" && t.ID.Kind == ulp.KindIP {
		address = t.ID.Value
	}
	if address != "" {
		if t.Address, err = netip.ParseAddr(address); err != nil {
			return t, fmt.Errorf("address: %q is not an IP address", address)
		}
	}
	return t, nil
}

// numberUpTo takes an empty field as zero, which leaves the server's default.
func numberUpTo(text string, limit float64) (float64, error) {
	if text == "" {
		return 0, nil
	}
	if n, err := strconv.ParseFloat(text, 64); err == nil && n >= 1 && n <= limit {
		return n, nil
	}
	return 0, fmt.Errorf("%q is not a number from 1 to %.0f", text, limit)
}
