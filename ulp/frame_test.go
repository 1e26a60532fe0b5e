package ulp_test

import (
	"bytes"
	"errors"
	"io"
	"testing"
	"testing/iotest"

	"github.com/eslp/eslp/ulp"
)

func frame(size int) []byte {
	return append([]byte{byte(size >> 8), byte(size)}, bytes.Repeat([]byte{byte(size)}, size-2)...)
}

// readAll returns the frames of r, reading on after timeouts, and the error that ended them.
func readAll(r io.Reader) (frames [][]byte, err error) {
	for reader := ulp.NewFrameReader(r); ; {
		switch next, err := reader.Next(); {
		case err == nil:
			frames = append(frames, bytes.Clone(next))
		case !errors.Is(err, iotest.ErrTimeout):
			return frames, err
		}
	}
}

func TestFramesSurviveAnySegmentation(t *testing.T) {
	stream := bytes.Join([][]byte{frame(ulp.MinFrame), frame(29), frame(ulp.MaxFrame), frame(513)}, nil)
	for name, segment := range map[string]func(io.Reader) io.Reader{
		"several to a read":   iotest.DataErrReader,
		"a byte at a time":    iotest.OneByteReader,
		"a timeout in a read": func(r io.Reader) io.Reader { return iotest.TimeoutReader(iotest.OneByteReader(r)) },
	} {
		frames, err := readAll(segment(bytes.NewReader(stream)))
		if len(frames) != 4 || !bytes.Equal(bytes.Join(frames, nil), stream) || !errors.Is(err, io.EOF) {
			t.Errorf("%s: %d frames, %v", name, len(frames), err)
		}
	}
}

func TestBadFrames(t *testing.T) {
	for _, c := range []struct {
		stream []byte
		want   error
	}{
		{[]byte{0}, io.ErrUnexpectedEOF},
		{frame(29)[:20], io.ErrUnexpectedEOF},
		{[]byte{0, 0, 2, 0, 0, 0}, ulp.ErrFrameLength},
		{frame(ulp.MinFrame - 1), ulp.ErrFrameLength},
	} {
		if frames, err := readAll(bytes.NewReader(c.stream)); len(frames) != 0 || !errors.Is(err, c.want) {
			t.Errorf("%x: %d frames, %v; want %v", c.stream, len(frames), err, c.want)
		}
	}
}

func TestAppendFrameRefusesWhatItsLengthCannotSay(t *testing.T) {
	payload := make([]byte, 40_000)
	pdu := ulp.PDU{Message: ulp.Message{SUPLPOS: &ulp.SUPLPOS{PosPayLoad: ulp.PosPayLoad{
		Ver2PosPayLoadExtension: &ulp.Ver2PosPayLoadExtension{LPPPayload: [][]byte{payload, payload}},
	}}}}
	if out, err := pdu.AppendFrame([]byte("kept")); string(out) != "kept" || !errors.Is(err, ulp.ErrFrameLength) {
		t.Errorf("%d octets, %v", len(out), err)
	}
}

func FuzzFrameReader(f *testing.F) {
	f.Add(append(frame(6), frame(40)[:30]...))
	f.Fuzz(func(t *testing.T, stream []byte) {
		frames, err := readAll(iotest.HalfReader(bytes.NewReader(stream)))
		read := bytes.Join(frames, nil)
		if !bytes.HasPrefix(stream, read) || errors.Is(err, io.EOF) != (len(read) == len(stream)) {
			t.Fatalf("read %x of %x, then %v", read, stream, err)
		}
	})
}
