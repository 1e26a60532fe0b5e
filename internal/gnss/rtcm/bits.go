package rtcm

import "math"

// bits reads the fields of a message. Past the end they are zero, and short is set.
type bits struct {
	data  []byte
	at    int
	short bool
}

func (b *bits) unsigned(width int) (n int64) {
	if b.at+width > 8*len(b.data) {
		b.short = true
		return 0
	}
	for range width {
		n = n<<1 | int64(b.data[b.at/8]>>(7-b.at%8)&1)
		b.at++
	}
	return n
}

func (b *bits) skip(width int) { b.at += width }

func (b *bits) count(width int) int { return int(b.unsigned(width)) }

// positive reads an unsigned number in units of 2^exponent.
func (b *bits) positive(width, exponent int) float64 {
	return math.Ldexp(float64(b.unsigned(width)), exponent)
}

// signed reads two's complement in units of 2^exponent.
func (b *bits) signed(width, exponent int) float64 {
	return math.Ldexp(float64(b.unsigned(width)<<(64-width)>>(64-width)), exponent)
}

// angle reads semicircles, and returns radians.
func (b *bits) angle(width, exponent int) float64 { return math.Pi * b.signed(width, exponent) }

// magnitude reads a sign and a magnitude, as GLONASS has them.
func (b *bits) magnitude(width, exponent int) float64 {
	sign := 1 - 2*b.positive(1, 0)
	return sign * b.positive(width-1, exponent)
}
