package gateway

import (
	"context"
	"net/http"
	"time"

	"github.com/eslp/eslp/internal/mc/mchttp"
	"github.com/eslp/eslp/internal/mc/mcxml"
)

// statusWait is how long a gateway holds a request for the status. A client
// that has not asked for twice as long counts as gone.
const statusWait = 15 * time.Second

// Route gives a router the routes that clients on other devices use.
func (u *UE) Route(router *mchttp.Router) {
	serve := func(path, operation string, answer func(context.Context, Connection) (mcxml.Body, error)) {
		router.Handle("POST "+path, operation, func(w http.ResponseWriter, req *http.Request) error {
			c, err := readConnection(req)
			if err != nil {
				return err
			}
			body, err := answer(req.Context(), c)
			if err == nil {
				mchttp.Reply(w, http.StatusOK, mcxml.Marshal(body))
			}
			return err
		})
	}
	serveResult := func(path, operation string, decide func(context.Context, Connection) (Result, error)) {
		serve(path, operation, func(ctx context.Context, c Connection) (mcxml.Body, error) {
			result, err := decide(ctx, c)
			return Response{ID: c.ID, Result: result}, err
		})
	}
	serveResult(connectPath, "connect", u.Connect)
	serveResult(disconnectPath, "disconnect", u.Disconnect)
	serveResult(statusPath, "status", u.AwaitStatus)
	serve(locationPath, "location", func(ctx context.Context, c Connection) (mcxml.Body, error) { return u.Position(ctx, c) })
	router.Handle("GET "+tunnelPath, "tunnel", u.serveTunnel)
}

// Remote is the Link to a gateway UE on another device.
type Remote struct {
	client    *mchttp.Client
	transport http.RoundTripper
}

// NewRemote returns the link to the gateway at a URL.
func NewRemote(url string, transport http.RoundTripper) (*Remote, error) {
	client, err := mchttp.NewClient(mchttp.ClientConfig{Server: url, Transport: transport})
	return &Remote{client, transport}, err
}

func (r *Remote) result(ctx context.Context, request mchttp.Request, c Connection) (Result, error) {
	var response Response
	err := post(ctx, r.client, request, c, &response)
	return response.Result, err
}

// Connect implements Link.
func (r *Remote) Connect(ctx context.Context, c Connection) (Result, error) {
	return r.result(ctx, mchttp.Request{Path: connectPath}, c)
}

// Disconnect implements Link.
func (r *Remote) Disconnect(ctx context.Context, c Connection) (Result, error) {
	return r.result(ctx, mchttp.Request{Path: disconnectPath}, c)
}

// AwaitStatus implements Link.
func (r *Remote) AwaitStatus(ctx context.Context, c Connection) (Result, error) {
	return r.result(ctx, mchttp.Request{Path: statusPath, Wait: statusWait}, c)
}

// Position implements Link.
func (r *Remote) Position(ctx context.Context, c Connection) (l mcxml.Location, err error) {
	err = post(ctx, r.client, mchttp.Request{Path: locationPath}, c, &l)
	return l, err
}
