package assist

import (
	"math"

	"github.com/eslp/eslp/internal/gnss"
)

// coder turns values into the integers of a broadcast. It notes one that does
// not fit its field, so that the satellite is left out, not sent wrong.
type coder struct{ overflow bool }

func (c *coder) within(x float64, least, most int64) int64 {
	if x = math.Round(x); !(x >= float64(least) && x <= float64(most)) {
		c.overflow = true
		return least
	}
	return int64(x)
}

// signed returns x in units of 2^exponent, for a field of so many bits.
func (c *coder) signed(x float64, exponent, width int) int64 {
	return c.within(math.Ldexp(x, -exponent), -1<<(width-1), 1<<(width-1)-1)
}

func (c *coder) unsigned(x float64, exponent, width int) int64 {
	return c.within(math.Ldexp(x, -exponent), 0, 1<<width-1)
}

// semicircles is signed for radians, or radians a second.
func (c *coder) semicircles(x float64, exponent, width int) int64 {
	return c.signed(x/math.Pi, exponent, width)
}

// angle returns radians for a field whose bits span the whole circle.
func angle(x float64, width int) int32 {
	steps := int64(math.Round(math.Ldexp(math.Remainder(x/math.Pi, 2), width-1)))
	return int32(steps << (64 - width) >> (64 - width))
}

// intoWeek returns a time of the system's week in steps of so many seconds.
func intoWeek(system gnss.System, t gnss.Time, step gnss.Time) int64 {
	return int64((system.Count(t) + step*gnss.Second/2).Mod(gnss.Week) / (step * gnss.Second))
}

func week(system gnss.System, t gnss.Time) int64 { return int64(system.Count(t) / gnss.Week) }

// each returns the elements that code makes, but for those that overflow.
func each[Element any](from []*gnss.Ephemeris, code func(*coder, *gnss.Ephemeris) Element) (list []Element) {
	for _, e := range from {
		var c coder
		if element := code(&c, e); !c.overflow {
			list = append(list, element)
		}
	}
	return list
}
