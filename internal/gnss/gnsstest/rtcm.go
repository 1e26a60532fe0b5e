package gnsstest

import (
	"math"

	"github.com/eslp/eslp/internal/gnss"
)

type bitWriter struct {
	bytes []byte
	size  int
}

func (w *bitWriter) put(width int, n int64) {
	for i := width - 1; i >= 0; i-- {
		if w.size%8 == 0 {
			w.bytes = append(w.bytes, 0)
		}
		w.bytes[w.size/8] |= byte(n>>min(i, 63)&1) << (7 - w.size%8)
		w.size++
	}
}

func (w *bitWriter) scaled(width, exponent int, x float64) {
	w.put(width, int64(math.Round(math.Ldexp(x, -exponent))))
}

func (w *bitWriter) magnitude(width, exponent int, x float64) {
	w.put(1, int64(math.Float64bits(x)>>63))
	w.scaled(width-1, exponent, math.Abs(x))
}

// RTCM returns the frame that carries e, with the week in which it was sent. It
// holds the health, the clock's bias and the orbit's main terms.
func RTCM(e *gnss.Ephemeris) []byte {
	var w bitWriter
	w.put(12, [...]int64{1019, 1046, 1042, 1020}[e.Sat.System])
	w.put(6, int64(e.Sat.Number))
	if e.Sat.System == gnss.GLONASS {
		w.state(e)
	} else {
		w.kepler(e)
	}
	frame := append([]byte{0xd3, byte(len(w.bytes) >> 8), byte(len(w.bytes))}, w.bytes...)
	var crc uint32
	for _, b := range frame {
		crc ^= uint32(b) << 16
		for range 8 {
			crc = crc<<1 ^ crc>>23*0x1864cfb
		}
	}
	return append(frame, byte(crc>>16), byte(crc>>8), byte(crc))
}

func (w *bitWriter) kepler(e *gnss.Ephemeris) {
	system := e.Sat.System
	// The widths of the fields, and of the runs of others between them.
	f := [...]struct{ week, toToc, time, step, toBias, bias, biasUnit, issue, harmonic, toHealth, health, rest int }{
		gnss.GPS:     {10, 28, 16, 16, 24, 22, -31, 10, 16, 8, 6, 2},
		gnss.Galileo: {12, 32, 14, 60, 27, 31, -34, 0, 16, 23, 3, 2},
		gnss.BeiDou:  {13, 23, 17, 8, 33, 24, -33, 5, 18, 20, 1, 0},
	}[system]
	intoWeek := func(t gnss.Time) int64 { return int64(system.Count(t).Mod(gnss.Week)/gnss.Second) / int64(f.step) }
	w.put(f.week, int64(system.Count(e.Sent)/gnss.Week))
	w.put(f.toToc, 0)
	w.put(f.time, intoWeek(e.Toc))
	w.put(f.toBias, 0)
	w.scaled(f.bias, f.biasUnit, e.Clock[0])
	w.put(f.issue+f.harmonic+16, 0)
	w.scaled(32, -31, e.M0/math.Pi)
	w.scaled(f.harmonic+32, -33, e.E)
	w.scaled(f.harmonic+32, -19, e.SqrtA)
	w.put(f.time, intoWeek(e.Toe))
	for _, angle := range []float64{e.Omega0, e.I0, e.Omega} {
		w.put(f.harmonic, 0)
		w.scaled(32, -31, angle/math.Pi)
	}
	w.put(24+f.toHealth, 0)
	w.put(f.health, int64(e.Health))
	w.put(f.rest, 0)
}

func (w *bitWriter) state(e *gnss.Ephemeris) {
	count := gnss.GLONASS.Count(e.Toe)
	w.put(5, int64(e.Channel+7))
	w.put(16+1, int64(e.Health))
	w.put(1+7, int64(count.Mod(gnss.Day)/(15*gnss.Minute)))
	for axis := range 3 {
		w.magnitude(24, -20, e.Velocity[axis]/1000)
		w.magnitude(27, -11, e.Position[axis]/1000)
		w.put(5, 0)
	}
	w.put(15, 0)
	w.magnitude(22, -30, -e.Clock[0])
	w.put(15+11, int64(count.Mod(gnss.LeapCycle)/gnss.Day)+1)
	w.put(81, 0)
}
