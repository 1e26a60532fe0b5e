package priority

import (
	"net"
	"time"
)

const (
	// A connection must speak within firstSilence. After that it may rest for
	// longer than any subscription lasts.
	firstSilence = 10 * time.Second
	// LongestExpires is the most that Config.MaxExpires may be.
	LongestExpires = time.Hour
	writeTimeout   = 10 * time.Second
)

// idleListener sets the deadlines that the SIP library does not.
type idleListener struct{ net.Listener }

func (l idleListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	_ = conn.SetReadDeadline(time.Now().Add(firstSilence))
	return idleConn{conn}, nil
}

type idleConn struct{ net.Conn }

// Write renews the time to read: a connection earns it by being answered.
func (c idleConn) Write(p []byte) (int, error) {
	_ = c.SetReadDeadline(time.Now().Add(LongestExpires + time.Minute))
	_ = c.SetWriteDeadline(time.Now().Add(writeTimeout))
	return c.Conn.Write(p)
}
