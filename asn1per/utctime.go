package asn1per

import (
	"fmt"
	"time"
)

// UTCTime holds the characters YYMMDDhhmm[ss] followed by Z, +hhmm or -hhmm.
// Any visible characters are decoded, so that a peer's bad clock does not cost
// the rest of its message; only a valid time is encoded.
type UTCTime []byte

// NewUTCTime returns t in UTC, to the second.
func NewUTCTime(t time.Time) UTCTime {
	return t.UTC().AppendFormat(make([]byte, 0, 13), "060102150405Z")
}

// String returns a copy of the characters.
func (u UTCTime) String() string { return string(u) }

// Time returns the instant, taking years to run from 1970 to 2069.
func (u UTCTime) Time() (time.Time, error) {
	f, ok := u.fields()
	if !ok {
		return time.Time{}, fmt.Errorf("%w: %.24q is not a UTCTime (YYMMDDhhmm[ss], then Z or an offset)", ErrConstraint, string(u))
	}
	t := time.Date(f.year, time.Month(f.month), f.day, f.hour, f.minute, f.second, 0, time.UTC)
	return t.Add(-time.Duration(f.offsetMinutes) * time.Minute), nil
}

type timeFields struct{ year, month, day, hour, minute, second, offsetMinutes int }

func (u UTCTime) fields() (f timeFields, ok bool) {
	if len(u) < 11 {
		return f, false
	}
	f = timeFields{year: twoDigits(u), month: twoDigits(u[2:]), day: twoDigits(u[4:]), hour: twoDigits(u[6:]), minute: twoDigits(u[8:])}
	zone := u[10:]
	if len(zone) == 3 || len(zone) == 7 {
		f.second, zone = twoDigits(zone), zone[2:]
	}
	switch {
	case len(zone) == 1 && zone[0] == 'Z':
	case len(zone) == 5 && (zone[0] == '+' || zone[0] == '-') && twoDigits(zone[1:]) < 24 && twoDigits(zone[3:]) < 60:
		f.offsetMinutes = 60*twoDigits(zone[1:]) + twoDigits(zone[3:])
		if zone[0] == '-' {
			f.offsetMinutes = -f.offsetMinutes
		}
	default:
		return f, false
	}
	if f.year > 99 || f.month < 1 || f.month > 12 || f.hour > 23 || f.minute > 59 || f.second > 60 {
		return f, false
	}
	f.year = 1970 + (f.year+30)%100
	return f, f.day >= 1 && f.day <= daysIn(f.month, f.year)
}

func daysIn(month, year int) int {
	if month == 2 && year%4 == 0 {
		return 29
	}
	return int([...]uint8{31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}[month-1])
}

// twoDigits returns 100 for anything but two digits, which no field allows.
func twoDigits(b []byte) int {
	tens, units := b[0]-'0', b[1]-'0'
	if tens > 9 || units > 9 {
		return 100
	}
	return int(tens)*10 + int(units)
}
