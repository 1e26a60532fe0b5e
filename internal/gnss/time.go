package gnss

import (
	"math"
	"time"
)

// Time is an instant of GPS time, in nanoseconds since 6 January 1980.
type Time int64

// Spans of time.
const (
	Second = Time(time.Second)
	Minute = 60 * Second
	Hour   = 60 * Minute
	Day    = 24 * Hour
	Week   = 7 * Day
)

var gpsEpoch = time.Date(1980, 1, 6, 0, 0, 0, 0, time.UTC)

// Date returns the instant at which a clock on GPS time shows t.
func Date(t time.Time) Time { return Time(t.Sub(gpsEpoch)) }

// leaps holds the UTC midnights that followed each leap second.
var leaps = func() (midnights []Time) {
	for _, date := range []int{
		198107, 198207, 198307, 198507, 198801, 199001, 199101, 199207, 199307,
		199407, 199601, 199707, 199901, 200601, 200901, 201207, 201507, 201701,
	} {
		midnights = append(midnights, Date(time.Date(date/100, time.Month(date%100), 1, 0, 0, 0, 0, time.UTC)))
	}
	return midnights
}()

// FromUTC returns the GPS time of t.
func FromUTC(t time.Time) Time {
	shown, count := Date(t), len(leaps)
	for count > 0 && shown < leaps[count-1] {
		count--
	}
	return shown + Time(count)*Second
}

// LeapSeconds returns how far GPS time is ahead of UTC at t, and the day at
// whose end that last changed.
func (t Time) LeapSeconds() (count int, day Time) {
	for count = len(leaps); count > 0; count-- {
		if t >= leaps[count-1]+Time(count)*Second {
			return count, leaps[count-1] - Day
		}
	}
	return 0, 0
}

// UTC is the inverse of [FromUTC].
func (t Time) UTC() time.Time {
	count, _ := t.LeapSeconds()
	return gpsEpoch.Add(time.Duration(t - Time(count)*Second))
}

// Seconds returns a span in seconds.
func (t Time) Seconds() float64 { return time.Duration(t).Seconds() }

// Seconds returns a span of so many seconds.
func Seconds(s float64) Time { return Time(math.Round(s * 1e9)) }

// Abs returns the length of a span.
func (t Time) Abs() Time { return max(t, -t) }

// Mod returns how far into its period t is. It is never negative.
func (t Time) Mod(period Time) Time { return (t%period + period) % period }

// Nearest returns the instant closest to t that is phase into its period.
func (t Time) Nearest(phase, period Time) Time {
	return t + (phase - t + period/2).Mod(period) - period/2
}

// Origin returns the GPS time at which the system's own count of time was zero,
// as that count runs at t. GLONASS counts Moscow time from 1996, and so follows
// the leap seconds.
func (s System) Origin(t Time) Time {
	switch s {
	case Galileo:
		return 1024 * Week
	case BeiDou:
		return 1356*Week + 14*Second
	case GLONASS:
		count, _ := t.LeapSeconds()
		return 5839*Day - 3*Hour + Time(count)*Second
	}
	return 0
}

// Count returns t in the system's own count of time.
func (s System) Count(t Time) Time { return t - s.Origin(t) }

// Nearest returns the instant closest to t at which the system's own count is
// phase into its period.
func (s System) Nearest(t, phase, period Time) Time { return t.Nearest(phase+s.Origin(t), period) }

// LeapCycle is the four years in which GLONASS numbers its days.
const LeapCycle = 1461 * Day
