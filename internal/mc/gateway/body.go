// Package gateway lets devices with no 3GPP radio reach the MC services. It has
// the MC server's part, the gateway UE, and the gateway client, which runs on
// such a device or, for one that cannot host it, on the gateway UE.
package gateway

import (
	"context"
	"net/http"

	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mcxml"
)

// The MC server and the gateway UE serve the first two, and one each of the others.
const (
	connectPath    = "/gateway/connect"
	disconnectPath = "/gateway/disconnect"
	renewPath      = "/gateway/renew"
	statusPath     = "/gateway/status"
	locationPath   = "/gateway/location"
)

// Connection names a connection in each request about it.
type Connection struct {
	// ID is the GW MC service ID.
	ID mcxml.ID `xml:"gw-mc-service-id"`
	// Key is a secret that the client chose when it connected. It keeps others
	// from ending the connection, and lets the client end it through any gateway.
	Key string `xml:"key"`
}

// Root implements mcxml.Body.
func (Connection) Root() string { return "connection" }

// Result is the outcome of a request, or the status of a connection.
type Result string

// The results.
const (
	Authorised        Result = "authorised"
	NotSupported      Result = "service-not-supported"
	NoResources       Result = "no-resources"
	NotAuthorised     Result = "not-authorised"
	AlreadyConnected  Result = "already-connected"
	ServerUnavailable Result = "server-unavailable"
	Disconnected      Result = "disconnected"
	NotConnected      Result = "not-connected"
	// Withdrawing is the notification that a gateway cannot go on serving.
	Withdrawing Result = "withdrawing"
)

// Response answers any request but that for a location.
type Response struct {
	ID     mcxml.ID `xml:"gw-mc-service-id"`
	Result Result   `xml:"result" enum:"authorised service-not-supported no-resources not-authorised already-connected server-unavailable disconnected not-connected withdrawing"`
	// Lease is the seconds for which the server keeps a connection that is not renewed.
	Lease int `xml:"lease,omitempty"`
}

// Root implements mcxml.Body.
func (Response) Root() string { return "connection-response" }

// minKey characters are needed for a key that cannot be guessed.
const minKey = 16

func readConnection(req *http.Request) (c Connection, err error) {
	root, err := mchttp.ReadTree(req)
	if err == nil {
		err = mchttp.Decode(root, &c)
	}
	if err == nil && len(c.Key) < minKey {
		err = mchttp.Refuse(mchttp.BadRequest, "connection/key: must have at least %d characters", minKey)
	}
	return c, err
}

func post(ctx context.Context, to *mchttp.Client, request mchttp.Request, c Connection, answer mcxml.Body) error {
	request.Method, request.Body = http.MethodPost, mcxml.Marshal(c)
	response, err := to.Do(ctx, request)
	if err != nil {
		return err
	}
	return response.Decode(answer)
}
