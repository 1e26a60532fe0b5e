package load

import (
	"bytes"
	"context"
	"io"
	"net/http"
)

// Script is the shape of one session's traffic: its sizes in bytes, and no content.
type Script struct {
	Request, Answer int
	Init            int
	// Messages are those on the TLS connection, in order.
	Messages []ScriptMessage
}

// ScriptMessage is one write on the handset's connection.
type ScriptMessage struct {
	FromHandset bool
	Size        int
}

// RecordScript runs one real session, and notes its traffic for the floor to repeat.
func RecordScript(ctx context.Context, s Sessions) (Script, error) {
	var script Script
	s.Agent.HTTP = &http.Client{Transport: sizeRecorder{s.Agent.HTTP.Transport, &script}}
	s.Trace = func(sent bool, pdu []byte) {
		if !sent && len(script.Messages) == 0 {
			script.Init = len(pdu)
		} else {
			script.Messages = append(script.Messages, ScriptMessage{sent, len(pdu)})
		}
	}
	err := s.Do(ctx, 0)
	return script, err
}

type sizeRecorder struct {
	next   http.RoundTripper
	script *Script
}

func (s sizeRecorder) RoundTrip(r *http.Request) (*http.Response, error) {
	response, err := s.next.RoundTrip(r)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return nil, err
	}
	s.script.Request, s.script.Answer = int(r.ContentLength), len(body)
	read := *response
	read.Body = io.NopCloser(bytes.NewReader(body))
	return &read, nil
}
