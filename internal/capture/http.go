package capture

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"net/http"
	"time"
)

// maxHTTPMessage is above the largest MLP answer.
const maxHTTPMessage = 2 << 20

// httpFramer emits the bodies of HTTP/1 requests or responses.
type httpFramer struct {
	outlet
	buffer []byte
	latest time.Time
	// wanted is the size below which the buffer is known to be incomplete.
	wanted int
}

func (f *httpFramer) add(at time.Time, data []byte) {
	f.buffer, f.latest = append(f.buffer, data...), at
	for len(f.buffer) >= f.wanted && f.cut(false) {
	}
	if len(f.buffer) > maxHTTPMessage {
		f.warn("an HTTP message is larger than %d bytes", maxHTTPMessage)
		f.gap()
	}
}

// cut takes one message off the buffer, or one line that starts none.
func (f *httpFramer) cut(ended bool) bool {
	if bytes.HasPrefix(f.buffer, []byte("PRI * HTTP/2")) {
		f.warn("HTTP/2 is not read")
	}
	if !f.seekStart() || !bytes.Contains(f.buffer, []byte("\n\r\n")) && !bytes.Contains(f.buffer, []byte("\n\n")) {
		return false
	}
	source := bytes.NewReader(f.buffer)
	in := bufio.NewReader(source)
	consumed := func() int { return len(f.buffer) - source.Len() - in.Buffered() }
	body, size, untilClose, err := f.readHead(in)
	if err != nil {
		f.buffer = f.buffer[1:]
		return true
	}
	defer body.Close()
	if whole := int64(consumed()) + min(size, maxHTTPMessage); whole > int64(len(f.buffer)) || untilClose && !ended {
		f.wanted = int(whole)
		return false
	}
	document, err := io.ReadAll(body)
	if errors.Is(err, io.ErrUnexpectedEOF) || err != nil && consumed() == len(f.buffer) {
		return false
	}
	if err == nil && len(document) > 0 {
		f.emit(f.latest, document)
	}
	f.buffer, f.wanted = append([]byte(nil), f.buffer[consumed():]...), 0
	return true
}

// seekStart drops whatever precedes the first line of a message.
func (f *httpFramer) seekStart() bool {
	start := "POST "
	if f.direction == toClient {
		start = "HTTP/1."
	}
	at := bytes.Index(f.buffer, []byte(start))
	if at < 0 {
		f.buffer = bytes.Clone(after(f.buffer, max(0, len(f.buffer)-len(start))))
		return false
	}
	f.buffer = f.buffer[at:]
	return true
}

func (f *httpFramer) readHead(in *bufio.Reader) (body io.ReadCloser, size int64, untilClose bool, err error) {
	if f.direction == toServer {
		request, err := http.ReadRequest(in)
		if err != nil {
			return nil, 0, false, err
		}
		return request.Body, request.ContentLength, false, nil
	}
	response, err := http.ReadResponse(in, nil)
	if err != nil {
		return nil, 0, false, err
	}
	return response.Body, response.ContentLength, response.ContentLength < 0 && len(response.TransferEncoding) == 0, nil
}

func (f *httpFramer) gap() { f.buffer, f.wanted = nil, 0 }

func (f *httpFramer) close() {
	for f.cut(true) {
	}
}
