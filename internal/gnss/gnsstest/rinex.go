// Package gnsstest writes RINEX and RTCM 3, so that tests need no outside data.
package gnsstest

import (
	"fmt"
	"strings"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
)

// HeaderLine returns one line of a RINEX header.
func HeaderLine(text, label string) string { return fmt.Sprintf("%-60s%s\n", text, label) }

// shown returns what a clock on the time scale that RINEX uses for a system shows at t.
func shown(system gnss.System, t gnss.Time) time.Time {
	if system == gnss.GLONASS {
		return t.UTC()
	}
	return gnss.Time(0).UTC().Add(time.Duration(t - system.Origin(t).Mod(gnss.Week)))
}

// Navigation returns a RINEX 2, 3 or 4 navigation file. In version 2 the
// ephemerides must all be of GPS, or all of GLONASS.
func Navigation(version int, ephemerides []*gnss.Ephemeris, headerLines ...string) string {
	var b strings.Builder
	kind := "N"
	if version == 2 && ephemerides[0].Sat.System == gnss.GLONASS {
		kind = "G"
	}
	b.WriteString(HeaderLine(fmt.Sprintf("%9.2f%11s%s", float64(version), "", kind), "RINEX VERSION / TYPE"))
	b.WriteString(strings.Join(headerLines, "") + HeaderLine("", "END OF HEADER"))
	for _, e := range ephemerides {
		date, indent := shown(e.Sat.System, e.Toc), "\n    "
		if version == 4 {
			fmt.Fprintf(&b, "> EPH %s %s\n", e.Sat, [...]string{"LNAV", "INAV", "D1", "FDMA"}[e.Sat.System])
		}
		if version == 2 {
			fmt.Fprintf(&b, "%2d %s", e.Sat.Number, date.Format("06 01 02 15 04 05.0"))
			indent = "\n   "
		} else {
			fmt.Fprintf(&b, "%s %s", e.Sat, date.Format("2006 01 02 15 04 05"))
		}
		for i, value := range recordValues(version, e) {
			if i%4 == 3 {
				b.WriteString(indent)
			}
			b.WriteString(strings.Replace(fmt.Sprintf("%19.12E", value), "E", "D", 1))
		}
		b.WriteString("\n")
	}
	return b.String()
}

func recordValues(version int, e *gnss.Ephemeris) []float64 {
	system := e.Sat.System
	if system == gnss.GLONASS {
		leap, _ := e.Sent.LeapSeconds()
		values := []float64{e.Clock[0], e.Clock[1], e.Sent.Mod(gnss.Week).Seconds() - float64(leap)}
		for axis, last := range []int{e.Health, e.Channel, e.Issue} {
			values = append(values, e.Position[axis]/1000, e.Velocity[axis]/1000, e.Acceleration[axis]/1000, float64(last))
		}
		return values
	}
	sources, delays, last := float64(e.L2Codes), [2]float64{e.GroupDelay, float64(e.ClockIssue)}, 4+2*float64(asn1per.Bit(e.LongFit))
	week := system.Count(e.Sent) / gnss.Week
	if version == 2 {
		week %= 1024 // as some old writers do
	}
	switch system {
	case gnss.Galileo:
		sources, delays, week = 517, [2]float64{e.E5aDelay, e.GroupDelay}, e.Sent/gnss.Week
	case gnss.BeiDou:
		delays[1], last = 0, float64(e.ClockIssue)
	}
	intoWeek := func(t gnss.Time) float64 { return system.Count(t).Mod(gnss.Week).Seconds() }
	return []float64{
		e.Clock[0], e.Clock[1], e.Clock[2],
		float64(e.Issue), e.Crs, e.DeltaN, e.M0,
		e.Cuc, e.E, e.Cus, e.SqrtA,
		intoWeek(e.Toe), e.Cic, e.Omega0, e.Cis,
		e.I0, e.Crc, e.Omega, e.OmegaDot,
		e.IDot, sources, float64(week), float64(e.L2PFlag),
		e.Accuracy, float64(e.Health), delays[0], delays[1],
		intoWeek(e.Sent), last,
	}
}

// Observations returns a RINEX 2 or 3 observation file of the L1 band. GLONASS
// Doppler is written for channel 0.
func Observations(version int, epochs []gnss.Epoch) string {
	var b strings.Builder
	b.WriteString(HeaderLine(fmt.Sprintf("%9.2f%11s%-20sM", float64(version), "", "O"), "RINEX VERSION / TYPE"))
	if version == 2 {
		b.WriteString(HeaderLine("     6    L1    L2    P2    C1    D1    S1", "# / TYPES OF OBSERV"))
	} else {
		for _, types := range []string{"G    3 C1C D1C S1C", "E    3 C1X D1X S1X", "C    3 C2I D2I S2I", "R    3 C1C D1C S1C"} {
			b.WriteString(HeaderLine(types, "SYS / # / OBS TYPES"))
		}
	}
	b.WriteString(HeaderLine("", "END OF HEADER"))
	for _, epoch := range epochs {
		writeEpochLine(&b, version, epoch)
		for _, m := range epoch.Measurements {
			doppler := -m.Rate * m.Sat.System.Frequency(gnss.L1, 0) / geo.SpeedOfLight
			if version == 2 {
				fmt.Fprintf(&b, "%48s%14.3f  %14.3f\n%14.3f\n", "", m.Range, doppler, m.Strength)
			} else {
				fmt.Fprintf(&b, "%s%14.3f  %14.3f  %14.3f\n", m.Sat, m.Range, doppler, m.Strength)
			}
		}
	}
	return b.String()
}

func writeEpochLine(b *strings.Builder, version int, epoch gnss.Epoch) {
	date := shown(gnss.GPS, epoch.Time)
	if version != 2 {
		fmt.Fprintf(b, "> %s  0%3d\n", date.Format("2006 01 02 15 04 05.0000000"), len(epoch.Measurements))
		return
	}
	fmt.Fprintf(b, " %s  0%3d", date.Format("06 01 02 15 04 05.0000000"), len(epoch.Measurements))
	for i, m := range epoch.Measurements {
		if i > 0 && i%12 == 0 {
			fmt.Fprintf(b, "\n%32s", "")
		}
		b.WriteString(m.Sat.String())
	}
	b.WriteString("\n")
}
