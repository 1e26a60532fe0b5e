package capture

import (
	"encoding/binary"
	"time"

	"github.com/eslp/eslp/internal/supl3"
	"github.com/eslp/eslp/ulp"
)

// ulpFramer cuts by the length field. Where it cannot know that a PDU starts,
// it looks for one that decodes.
type ulpFramer struct {
	outlet
	buffer []byte
	latest time.Time
	// lost is set while searching; skipped counts the bytes passed over.
	lost    bool
	skipped int
}

func frameSize(data []byte) int { return int(binary.BigEndian.Uint16(data)) }

// startsLikePDU looks at the length and the version.
func startsLikePDU(data []byte) bool {
	const highestMinor = 9
	return frameSize(data) >= ulp.MinFrame && data[2] >= 1 && data[2] <= highestMinor && data[3] <= highestMinor && data[4] <= highestMinor
}

func isWholePDU(data []byte) bool { return len(data) >= ulp.MinFrame && frameSize(data) == len(data) }

func (f *ulpFramer) add(at time.Time, data []byte) {
	if f.latest = at; len(f.buffer) > 0 {
		f.buffer = append(f.buffer, data...)
		data = f.buffer
	}
	if rest := f.cut(data); len(rest) != len(f.buffer) || len(rest) != len(data) {
		f.buffer = append([]byte(nil), rest...)
	}
}

// cut emits the whole PDUs in data, and returns what may be the start of another.
func (f *ulpFramer) cut(data []byte) []byte {
	for len(data) >= ulp.MinFrame {
		if f.lost = f.lost || !startsLikePDU(data) && !isWholePDU(data); f.lost {
			start, found := f.search(data)
			if f.skipped, data = f.skipped+start, data[start:]; !found {
				break
			}
			f.lost = false
			f.reportSkipped()
		}
		size := frameSize(data)
		if size > len(data) {
			break
		}
		f.emit(f.latest, data[:size])
		data = data[size:]
	}
	return data
}

// search returns where the first PDU that decodes starts or, if there is none
// yet, how much of data cannot be part of one.
func (f *ulpFramer) search(data []byte) (start int, found bool) {
	keep := len(data) - ulp.MinFrame + 1
	for i := 0; i+ulp.MinFrame <= len(data); i++ {
		candidate := data[i:]
		if !startsLikePDU(candidate) {
			continue
		}
		if size := frameSize(candidate); size > len(candidate) {
			keep = min(keep, i)
		} else if _, err := supl3.Unmarshal(candidate[:size], &f.content.reader.candidate); err == nil {
			return i, true
		}
	}
	return keep, false
}

func (f *ulpFramer) reportSkipped() {
	if f.skipped > 0 {
		f.warn("%d bytes are not a whole ULP PDU", f.skipped)
		f.skipped = 0
	}
}

// gap first searches what is waiting, whose length field may have been no such thing.
func (f *ulpFramer) gap() {
	f.lost = true
	for len(f.buffer) > 0 {
		rest := f.cut(f.buffer)
		if len(rest) == len(f.buffer) || f.lost {
			f.skipped, rest = f.skipped+len(rest), nil
		}
		f.buffer, f.lost = rest, true
	}
}

func (f *ulpFramer) close() {
	f.gap()
	f.reportSkipped()
}
