package held

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/xmlio"
	"github.com/eslp/eslp/slp"
)

const (
	// Routing a call needs an answer soon more than it needs a precise one.
	routingAccuracy = 300 // metres
	routingDelay    = 3 * time.Second
	// shortestDelay leaves time to look up a previous position.
	shortestDelay = 100 * time.Millisecond
)

// request is what a locationRequest asks of the engine.
type request struct {
	kind slp.LocationType
	qop  geo.QoP
}

func readRequest(r *http.Request) (request, *failure) {
	switch r.Method {
	case http.MethodGet:
		return readResponseTime("")
	case http.MethodPost:
	default:
		return request{}, &failure{http.StatusMethodNotAllowed, "requestError", "use GET or POST"}
	}
	root, err := xmlio.Read(r.Body, r.Header, maxBytes)
	switch {
	case errors.Is(err, xmlio.ErrTooLarge):
		return request{}, &failure{http.StatusRequestEntityTooLarge, "requestError", err.Error()}
	case err != nil:
		return request{}, refusal("xmlError", err.Error())
	case root.Name != "locationRequest" || root.Namespace() != namespace && root.Namespace() != "":
		return request{}, refusal("unsupportedMessage", "the only message is locationRequest, in "+namespace)
	}
	if f := checkLocationType(root.Child("locationType")); f != nil {
		return request{}, f
	}
	return readResponseTime(root.Attr("responseTime"))
}

// checkLocationType refuses a request that a geodetic location cannot satisfy.
func checkLocationType(e *xmlio.Element) *failure {
	exact := e.Attr("exact") == "true" || e.Attr("exact") == "1"
	for name := range strings.FieldsSeq(e.Text()) {
		switch name {
		case "any", "geodetic":
		case "civic", "locationURI":
			if exact {
				return refusal("cannotProvideLiType", "locationType: only geodetic is provided, not "+name)
			}
		default:
			return refusal("xmlError", fmt.Sprintf("locationType: %q is not any, geodetic, civic or locationURI", xmlio.Clip(name)))
		}
	}
	return nil
}

func readResponseTime(text string) (request, *failure) {
	switch text {
	case "":
		return request{kind: slp.LastOrCurrent}, nil
	case "emergencyDispatch":
		return request{kind: slp.Current}, nil
	case "emergencyRouting":
		return request{slp.LastOrCurrent, geo.QoP{Horizontal: routingAccuracy, Delay: routingDelay}}, nil
	}
	// A number too large is read as the largest, and the engine caps it.
	milliseconds, err := strconv.ParseUint(strings.TrimPrefix(text, "+"), 10, 32)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return request{}, refusal("xmlError",
			fmt.Sprintf("responseTime: %q is not emergencyRouting, emergencyDispatch or a number of milliseconds", xmlio.Clip(text)))
	}
	return request{slp.LastOrCurrent, geo.QoP{Delay: max(shortestDelay, time.Duration(milliseconds)*time.Millisecond)}}, nil
}
