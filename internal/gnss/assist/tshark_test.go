package assist

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"math"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/rinex"
	"github.com/eslp/eslp/internal/refdata"
)

// field is one line of tshark's dissection.
type field struct {
	name, text string
	raw        float64
}

func dissect(t *testing.T, protocol string, payloads [][]byte) (fields []field) {
	var dump bytes.Buffer
	for _, payload := range payloads {
		fmt.Fprintf(&dump, "000000 % x\n", payload)
	}
	run := exec.Command("sh", "-c", `"$0" -q -l 147 - - | "$1" -r - -o "$2" -T pdml`, refdata.Tool(t, "text2pcap"), refdata.Tool(t, "tshark"),
		fmt.Sprintf(`uat:user_dlts:"User 0 (DLT=147)","%s","0","","0",""`, protocol))
	run.Stdin = &dump
	out, err := run.Output()
	if err != nil || bytes.Contains(out, []byte("_ws.malformed")) {
		t.Fatalf("tshark failed, or found a malformed packet: %v", err)
	}
	for decoder := xml.NewDecoder(bytes.NewReader(out)); ; {
		token, err := decoder.Token()
		if err != nil {
			return fields
		}
		if element, ok := token.(xml.StartElement); ok {
			attributes := map[string]string{}
			for _, a := range element.Attr {
				attributes[a.Name.Local] = a.Value
			}
			raw, _ := strconv.ParseFloat(attributes["show"], 64)
			fields = append(fields, field{strings.TrimPrefix(attributes["name"], protocol+"."), attributes["showname"], raw})
		}
	}
}

// term is a value of the RINEX file in the unit that tshark shows, and the
// exponent of its step.
type term struct {
	value    float64
	exponent int
}

// terms gives them under the fields' names, in LPP and RRLP.
func terms(e *gnss.Ephemeris) map[string]term {
	all := map[string]term{}
	add := func(names string, value float64, exponent int) {
		for name := range strings.FieldsSeq(names) {
			all[name] = term{value, exponent}
		}
	}
	add("navAPowerHalf keplerAPowerHalf bdsAPowerHalf_r12 ephemAPowerHalf", e.SqrtA, -19)
	add("navE keplerE bdsE_r12 ephemE", e.E, -33)
	add("navI0 keplerI0 bdsI0_r12 ephemI0", e.I0/math.Pi, -31)
	add("navOmegaA0 keplerOmega0 bdsOmega0_r12 ephemOmegaA0", e.Omega0/math.Pi, -31)
	add("navOmega keplerW bdsW_r12 ephemW", e.Omega/math.Pi, -31)
	add("navM0 keplerM0 bdsM0_r12 ephemM0", e.M0/math.Pi, -31)
	add("navDeltaN keplerDeltaN bdsDeltaN_r12 ephemDeltaN", e.DeltaN/math.Pi, -43)
	add("navIDot keplerIDot bdsIDot_r12 ephemIDot", e.IDot/math.Pi, -43)
	add("navOmegaADot keplerOmegaDot bdsOmegaDot_r12 ephemOmegaADot", e.OmegaDot/math.Pi, -43)
	for name, value := range map[string]float64{"Cuc": e.Cuc, "Cus": e.Cus, "Cic": e.Cic, "Cis": e.Cis, "Crc": e.Crc, "Crs": e.Crs} {
		exponents := map[bool][2]int{true: {-5, -6}, false: {-29, -31}}[name[1] == 'r']
		add("nav"+name+" kepler"+name+" ephem"+name, value, exponents[0])
		add("bds"+name+"_r12", value, exponents[1])
	}
	for i, exponents := range [][3]int{{-31, -34, -33}, {-43, -46, -50}, {-55, -59, -66}} {
		add(fmt.Sprintf("navaf%d ephemAF%[1]d", i), e.Clock[i], exponents[0])
		add(fmt.Sprintf("stanClockAF%d", i), e.Clock[i], exponents[1])
		add(fmt.Sprintf("bdsA%d_r12", i), e.Clock[i], exponents[2])
	}
	add("navTgd ephemTgd", e.GroupDelay, -31)
	add("stanClockTgd", e.GroupDelay, -32)
	add("gloTau", -e.Clock[0], -30)
	add("gloGamma", e.Clock[1], -40)
	for i, axis := range []string{"gloX", "gloY", "gloZ"} {
		add(axis, e.Position[i]/1000, -11)
		add(axis+"dot", e.Velocity[i]/1000, -20)
		add(axis+"dotdot", e.Acceleration[i]/1000, -30)
	}
	toe := e.Sat.System.Count(e.Toe).Mod(gnss.Week).Seconds() // Toc is the same in this file
	add("navToe navToc ephemToe ephemToc", toe, 4)
	add("bdsToe_r12 bdsToc_r12", toe, 3)
	add("ephemIODC", float64(e.ClockIssue), 0)
	return all
}

var shownValue = regexp.MustCompile(`: (-?[\d.]+(?:e[-+]\d+)?).* \(-?\d+\)$`)

func TestTsharkReadsTheRINEXValues(t *testing.T) {
	if testing.Short() {
		t.Skip("runs tshark")
	}
	broadcast, _, err := rinex.ReadNavigationFile(refdata.Path(t, "gnss", "station", "nav.rnx.gz"))
	if err != nil {
		t.Fatal(err)
	}
	// It is Saturday night, so the freshest GPS ephemerides are next week's.
	nav, now := gnss.NewNavigation(broadcast), time.Date(2022, 1, 1, 23, 20, 0, 0, time.UTC)
	s := NewServer(nav)
	overLPP, err := s.LPP(now, asking(everything), geo.Circle(here.Centre, 2e7, 90), nil, 15000)
	overRRLP, rrlpErr := s.RRLP(now, asking(everything), geo.Circle(here.Centre, 2e7, 90), func() uint8 { return 1 })
	if err != nil || rrlpErr != nil {
		t.Fatal(err, rrlpErr)
	}
	var system gnss.System
	var want map[string]term
	var e *gnss.Ephemeris
	checked := map[string]int{}
	for _, f := range append(dissect(t, "rrlp", overRRLP), dissect(t, "lpp", overLPP)...) {
		switch f.name {
		case "gnss_id":
			system = map[float64]gnss.System{0: gnss.GPS, 3: gnss.Galileo, 4: gnss.GLONASS, 5: gnss.BeiDou}[f.raw]
		case "satellite_id", "satelliteID":
			e = nav.Find(gnss.Sat{System: system, Number: uint8(f.raw) + 1}, gnss.FromUTC(now)+slotLength)
			want = terms(e)
		}
		term, known := want[f.name]
		step := math.Ldexp(1, term.exponent)
		switch f.name {
		case "keplerToe", "stanClockToc":
			term.value, step, known = e.Toe.Mod(gnss.Week).Seconds(), 60, true
		case "bdsTgd1_r12":
			term.value, step, known = e.GroupDelay*1e9, 0.1, true
		}
		if !known {
			continue
		}
		checked[f.name]++
		// Wireshark scales LPP's fields itself, which confirms each step, to six digits.
		shown := term.value
		if match := shownValue.FindStringSubmatch(f.text); match != nil {
			shown, _ = strconv.ParseFloat(match[1], 64)
		}
		if math.Abs(f.raw*step-term.value) > step || math.Abs(shown-term.value) > step+1e-5*math.Abs(term.value) {
			t.Errorf("%v: tshark shows %q, RINEX has %g", e.Sat, f.text, term.value)
		}
	}
	if len(checked) != len(want)+3 {
		t.Errorf("checked %d kinds of field, want %d", len(checked), len(want)+3)
	}
	if usable := s.Usable(now); checked["navE"] != usable[gnss.GPS] || checked["ephemE"] != usable[gnss.GPS] || checked["keplerE"] != usable[gnss.Galileo] ||
		checked["bdsE_r12"] != usable[gnss.BeiDou] || checked["gloX"] != usable[gnss.GLONASS] {
		t.Errorf("of %v usable satellites, saw %v", usable, checked)
	}
}
