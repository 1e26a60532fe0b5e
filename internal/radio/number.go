package radio

import (
	"bytes"
	"math"
	"strconv"
)

// parseNumber reads a number as spreadsheets write it, with decimal as the
// decimal mark. Anything else that stands between digits must group thousands.
func parseNumber(text []byte, decimal byte) (float64, bool) {
	if n, ok := parseDigits(text); ok {
		return float64(n), true
	}
	var buffer [32]byte
	plain := buffer[:0]
	if rest, ok := bytes.CutPrefix(text, []byte("−")); ok {
		plain, text = append(plain, '-'), rest
	}
	text = bytes.TrimSuffix(text, []byte("°"))
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == decimal:
			plain = append(plain, '.')
		case c >= '0' && c <= '9', c == '-', c == '+', c == 'e', c == 'E':
			plain = append(plain, c)
		default:
			width := groupMark(text[i:])
			if width == 0 || i == 0 || bytes.IndexByte(plain, '.') >= 0 {
				return 0, false
			}
			i += width - 1
		}
	}
	n, err := strconv.ParseFloat(string(plain), 64)
	return n, err == nil && !math.IsInf(n, 0)
}

func parseDigits(text []byte) (n uint64, ok bool) {
	for _, c := range text {
		if c < '0' || c > '9' {
			return 0, false
		}
		n = 10*n + uint64(c-'0')
	}
	return n, len(text) > 0 && len(text) <= 15
}

// groupMark returns the width of the thousands separator that starts text, or 0.
func groupMark(text []byte) int {
	for _, mark := range [...]string{",", ".", " ", "'", "\u00a0", "\u202f", "’", "\xa0"} {
		if rest, ok := bytes.CutPrefix(text, []byte(mark)); ok && len(rest)-len(bytes.TrimLeft(rest, "0123456789")) == 3 {
			return len(mark)
		}
	}
	return 0
}

// isBlank reports whether text is empty, or says that there is no value.
func isBlank(text []byte) bool {
	if len(text) == 0 || text[0] >= '0' && text[0] <= '9' {
		return len(text) == 0
	}
	for _, word := range [...]string{"-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", `\N`} {
		if bytes.EqualFold(text, []byte(word)) {
			return true
		}
	}
	return false
}
