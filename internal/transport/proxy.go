package transport

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"strconv"
	"strings"
)

const (
	proxyV1Prefix    = "PROXY "
	proxyV1MaxLength = 107
	proxyV2Signature = "\r\n\r\n\x00\r\nQUIT\n"
	// proxyV2MaxLength leaves room for the extensions that cloud balancers add.
	proxyV2MaxLength = 4096
)

var errNoProxyHeader = errors.New("a trusted balancer sent no header")

// readProxyHeader consumes exactly one PROXY protocol header, version 1 or 2.
// It returns the client's address, which is zero if the balancer speaks for
// itself, as in a health check.
func readProxyHeader(r io.Reader) (netip.AddrPort, error) {
	start := make([]byte, len(proxyV1Prefix), proxyV1MaxLength)
	if _, err := io.ReadFull(r, start); err != nil {
		return netip.AddrPort{}, err
	}
	switch string(start) {
	case proxyV1Prefix:
		return readProxyV1(r, start)
	case proxyV2Signature[:len(start)]:
		return readProxyV2(r, start)
	}
	return netip.AddrPort{}, errNoProxyHeader
}

func readProxyV1(r io.Reader, line []byte) (netip.AddrPort, error) {
	for !bytes.HasSuffix(line, []byte("\r\n")) {
		if len(line) == proxyV1MaxLength {
			return netip.AddrPort{}, fmt.Errorf("version 1 header is longer than %d bytes", proxyV1MaxLength)
		}
		line = line[:len(line)+1]
		if _, err := io.ReadFull(r, line[len(line)-1:]); err != nil {
			return netip.AddrPort{}, fmt.Errorf("version 1 header: %w", io.ErrUnexpectedEOF)
		}
	}
	fields := strings.Split(string(line[:len(line)-2]), " ")
	if fields[1] == "UNKNOWN" {
		return netip.AddrPort{}, nil
	}
	if len(fields) != 6 || fields[1] != "TCP4" && fields[1] != "TCP6" {
		return netip.AddrPort{}, errors.New("version 1 header is not TCP4 or TCP6 with two addresses and two ports")
	}
	addr, addrErr := netip.ParseAddr(fields[2])
	port, portErr := strconv.ParseUint(fields[4], 10, 16)
	if addrErr != nil || portErr != nil || addr.Zone() != "" || addr.Is4() != (fields[1] == "TCP4") {
		return netip.AddrPort{}, errors.New("version 1 header has a bad source address or port")
	}
	return netip.AddrPortFrom(addr.Unmap(), uint16(port)), nil
}

func readProxyV2(r io.Reader, start []byte) (netip.AddrPort, error) {
	const commandLocal, commandProxy = 0x20, 0x21
	header := start[:16]
	if _, err := io.ReadFull(r, header[len(start):]); err != nil {
		return netip.AddrPort{}, fmt.Errorf("version 2 header: %w", io.ErrUnexpectedEOF)
	}
	command, family, length := header[12], header[13]>>4, int(binary.BigEndian.Uint16(header[14:]))
	if string(header[:12]) != proxyV2Signature || command != commandLocal && command != commandProxy {
		return netip.AddrPort{}, errors.New("version 2 header has a bad signature or command")
	}
	if length > proxyV2MaxLength {
		return netip.AddrPort{}, fmt.Errorf("version 2 header is longer than %d bytes", proxyV2MaxLength)
	}
	body := make([]byte, length)
	if _, err := io.ReadFull(r, body); err != nil {
		return netip.AddrPort{}, fmt.Errorf("version 2 header: %w", io.ErrUnexpectedEOF)
	}
	size := 0
	switch family {
	case 1:
		size = 4
	case 2:
		size = 16
	}
	if command == commandLocal || size == 0 {
		return netip.AddrPort{}, nil
	}
	if length < 2*size+4 {
		return netip.AddrPort{}, errors.New("version 2 header is too short for its addresses")
	}
	addr, _ := netip.AddrFromSlice(body[:size])
	return netip.AddrPortFrom(addr.Unmap(), binary.BigEndian.Uint16(body[2*size:])), nil
}
