package ulp

import (
	"math"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/codectest"
)

// overTheWire returns what a peer decodes of msg.
func overTheWire(t rapid.TB, id *SETSessionID, msg Message) *PDU {
	var pdu PDU
	frame, err := (&PDU{SessionID: SessionID{SETSessionID: id}, Message: msg}).AppendFrame(nil)
	if err == nil {
		err = pdu.UnmarshalPER(frame)
	}
	if err != nil {
		t.Fatal(err)
	}
	return &pdu
}

func TestPositionsInEachHemisphere(t *testing.T) {
	const lat45, lon90 = 1 << 22, 1 << 22
	for want, estimate := range map[geo.Point]PositionEstimate{
		{Lat: 45, Lon: 90}:   {Latitude: lat45, Longitude: lon90},
		{Lat: 45, Lon: -90}:  {Latitude: lat45, Longitude: -lon90},
		{Lat: -45, Lon: 90}:  {LatitudeSign: PositionEstimateLatitudeSignSouth, Latitude: lat45, Longitude: lon90},
		{Lat: -45, Lon: -90}: {LatitudeSign: PositionEstimateLatitudeSignSouth, Latitude: lat45, Longitude: -lon90},
	} {
		got := (&Position{Timestamp: []byte("nonsense"), PositionEstimate: estimate}).Fix()
		if got.Centre != want || got.Shape != geo.ShapePoint || !got.Time.IsZero() {
			t.Errorf("got %+v, want %v", got, want)
		}
	}
	precise := &Ver2HighAccuracyPosition{HighAccuracyPositionEstimate: HighAccuracyPositionEstimate{
		DegreesLatitude: -1 << 30, DegreesLongitude: 1 << 30, UncertaintySemiMajor: 255, HorizontalConfidence: 95,
	}}
	if got := precise.Fix(); got.Centre != (geo.Point{Lat: -45, Lon: 90}) || math.Round(got.SemiMajor) != 46 || got.Confidence != 95 {
		t.Errorf("got %+v", got)
	}
}

func TestAPositionSurvivesTheWire(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		number := func(name string, from, to float64) float64 { return rapid.Float64Range(from, to).Draw(t, name) }
		want := geo.Ellipse(geo.Point{Lat: number("lat", -90, 90), Lon: number("lon", -180, 180)},
			number("major", 1, 1e5), number("minor", 1, 1e5), number("orientation", 0, 180), rapid.IntRange(0, 100).Draw(t, "confidence"))
		want.Time = time.Date(2026, 3, 4, 5, 6, 7, 0, time.UTC)
		want.Altitude = geo.Altitude{Known: true, Metres: number("height", -400, 9000), Uncertainty: number("height uncertainty", 1, 900)}
		want.Velocity = geo.Velocity{
			Known: true, Speed: number("speed", 0, 100), Bearing: 30, Uncertainty: float64(rapid.IntRange(0, 1).Draw(t, "speed uncertainty")),
			HasVertical: rapid.Bool().Draw(t, "vertical"), Vertical: -5,
		}
		got := overTheWire(t, nil, Message{SUPLEND: &SUPLEND{Position: NewPosition(want)}}).Message.SUPLEND.Position.Fix()
		if got.Centre.DistanceTo(want.Centre) > 3 || got.SemiMajor < want.SemiMajor-1e-6 || got.SemiMajor > 1.1*want.SemiMajor+1.01 ||
			got.Confidence != want.Confidence || !got.Time.Equal(want.Time) || math.Abs(got.Altitude.Metres-want.Altitude.Metres) > 0.5 ||
			math.Abs(got.Velocity.Speed-want.Velocity.Speed) > 0.2 || (got.Velocity.Vertical < 0) != want.Velocity.HasVertical {
			t.Fatalf("got %+v\nwant %+v", got, want)
		}
	})
}

func TestQoP(t *testing.T) {
	asked := geo.QoP{Horizontal: 50, Vertical: 10, MaxAge: 90 * time.Second, Delay: 30 * time.Second}
	want := &QoP{Horacc: 18, Veracc: asn1per.Some[uint8](8), MaxLocAge: asn1per.Some[uint16](90), Delay: asn1per.Some[uint8](4)}
	if diff := cmp.Diff(want, NewQoP(asked)); diff != "" {
		t.Error(diff)
	}
	if got := want.Geo(); math.Round(got.Horizontal) != 46 || math.Round(got.Vertical) != 10 || got.MaxAge != asked.MaxAge || got.Delay != 16*time.Second {
		t.Errorf("got %+v", got)
	}
	strictest := (&QoP{MaxLocAge: asn1per.Some[uint16](0), Ver2ResponseTime: asn1per.Some[uint8](7)}).Geo()
	if strictest.Horizontal <= 0 || strictest.MaxAge <= 0 || strictest.Delay != 7*time.Second {
		t.Errorf("a demand of zero became none: %+v", strictest)
	}
}

func TestSETIDs(t *testing.T) {
	for _, text := range []string{"", "15555550100", "imsi:001010123456789", "imei:49015420323751", "mdn:5555550100", "min:0555550100", "nai:a@b.example", "10.0.0.1", "2001:db8::1"} {
		var want Identity
		if err := want.UnmarshalText([]byte(text)); err != nil {
			t.Fatal(err)
		}
		id, err := NewSETID(want)
		got := overTheWire(t, &SETSessionID{SETID: id}, Message{SUPLEND: &SUPLEND{}}).SessionID.SETSessionID.SETID.Identity()
		if err != nil || got != want {
			t.Errorf("got %v, %v; want %v", got, err, want)
		}
	}
	for _, noSIM := range [][8]byte{{0xf0, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff}, {0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff}, {0xff, 0xff, 0x91}} {
		if got := (&SETID{IMSI: asn1per.Some(noSIM)}).Identity(); !got.IsZero() {
			t.Errorf("%X is taken for %v", noSIM, got)
		}
	}
	if _, err := NewSETID(Identity{KindURI, "sip:a@b.example"}); err == nil {
		t.Error("a URI became a SET id")
	}
}

func TestEachRadioSurvivesTheWire(t *testing.T) {
	numeric, two, three := geo.Network{MCC: 262, MNC: 2}, geo.Network{MCC: 1, MNC: 1, MNCDigits: 2}, geo.Network{MCC: 1, MNC: 1, MNCDigits: 3}
	want := geo.Observations{
		Cells: []geo.CellMeasurement{
			{
				Cell: geo.Cell{Radio: geo.RadioLTE, Network: two, Area: 7, ID: 1<<28 - 1}, Serving: true,
				PhysicalID: 503, HasPhysicalID: true, Channel: 66000, Strength: -95, Range: geo.TimingAdvance(geo.RadioLTE, 12),
			},
			{Cell: geo.Cell{Radio: geo.RadioNR, Network: three, Area: 1 << 20, ID: 1 << 35}, HasPhysicalID: true, Channel: 630000, Strength: -80, Range: geo.TimingAdvance(geo.RadioNR, 3846)},
			{Cell: geo.Cell{Radio: geo.RadioGSM, Network: numeric, Area: 3, ID: 4}, Stale: true, Range: geo.TimingAdvance(geo.RadioGSM, 2)},
			{Cell: geo.Cell{Radio: geo.RadioWCDMA, Network: numeric, ID: 1 << 27}, PhysicalID: 511, HasPhysicalID: true, Range: geo.Range{Known: true, Metres: 390.4, Uncertainty: 156.1}},
			{Cell: geo.Cell{Radio: geo.RadioCDMA, Network: geo.Network{MNC: 4143}, Area: 5, ID: 6}, PhysicalID: 9, HasPhysicalID: true},
		},
		AccessPoints: []geo.AccessPointMeasurement{{MAC: geo.MAC{2, 0, 0, 0, 0, 1}, Strength: -60, Range: geo.RoundTrip(100, 4, 3)}},
	}
	first, more := NewLocationIDs(want)
	start := &SUPLSTART{LocationID: first, Ver2SUPLSTARTExtension: &Ver2SUPLSTARTExtension{MultipleLocationIDs: more}}
	if diff := cmp.Diff(want, overTheWire(t, nil, Message{SUPLSTART: start}).Message.SUPLSTART.Observations(), cmpopts.EquateApprox(0, 0.16)); diff != "" {
		t.Error(diff)
	}
	if nothing, _ := NewLocationIDs(geo.Observations{}); !cmp.Equal(nothing.Observations(), geo.Observations{}) {
		t.Errorf("the broadcast address gave %+v", nothing.Observations())
	}
}

func TestWCDMATimingAdvance(t *testing.T) {
	fdd := &FrequencyInfo{}
	fdd.ModeSpecificInfo.FDD = &FrequencyInfoFDD{}
	for name, c := range map[string]struct {
		advance   TimingAdvance
		frequency *FrequencyInfo
		metres    float64
	}{
		"eighths of a chip at 1.28 Mchip/s": {TimingAdvance{TA: 80}, nil, 1171},
		"halves at 7.68 Mchip/s":            {TimingAdvance{80, asn1per.Some(TAResolutionRes05chip), asn1per.Some(ChipRateTdd768)}, nil, 781},
		"a later release's rate":            {TimingAdvance{TA: 80, ChipRate: asn1per.Some(ChipRateTdd768 + 1)}, nil, 0},
		"FDD, which has none":               {TimingAdvance{TA: 80}, fdd, 0},
	} {
		id := LocationID{CellInfo: CellInfo{WCDMACell: &WCDMACellInformation{TimingAdvance: &c.advance, FrequencyInfo: c.frequency}}}
		if got := id.Observations().Cells[0].Range; got.Known != (c.metres > 0) || math.Round(got.Metres) != c.metres {
			t.Errorf("%s: got %+v, want %g m", name, got, c.metres)
		}
	}
}

func TestHighAccuracyAltitude(t *testing.T) {
	for code, want := range map[uint32]geo.Altitude{
		160064: {Known: true, Metres: 1250.5, Uncertainty: 1.87, Confidence: 68, Ambiguity: -1000},
		64000:  {},
	} {
		p := Ver2HighAccuracyPosition{HighAccuracyPositionEstimate: HighAccuracyPositionEstimate{HighAccuracyAltitudeInfo: &HighAccuracyAltitudeInfo{code, 100, 68}}}
		if diff := cmp.Diff(want, p.Fix().Altitude, cmpopts.EquateApprox(0, 0.01)); diff != "" {
			t.Errorf("code %d: %s", code, diff)
		}
	}
}

func TestNeighboursAndHistory(t *testing.T) {
	gsm := LocationID{Status: LocationStatusCurrent, CellInfo: CellInfo{GSMCell: &GSMCellInformation{RefMCC: 1, RefCI: 2, NMR: NMR{{ARFCN: 50, BSIC: 9, RxLev: 30}}}}}
	lte := LocationID{Status: LocationStatusCurrent, CellInfo: CellInfo{Ver2CellInfoExtension: &Ver2CellInfoExtension{LTECell: &LTECellInformation{
		EARFCN:              asn1per.Some[uint16](300),
		MeasResultListEUTRA: MeasResultListEUTRA{{PhysCellID: 8, MeasResult: MeasResultEUTRAMeasResult{RSRPResult: asn1per.Some[uint8](40)}}},
	}}}}
	got := (&SUPLPOSINIT{LocationID: gsm, Ver2SUPLPOSINITExtension: &Ver2SUPLPOSINITExtension{
		MultipleLocationIDs: MultipleLocationIDs{{LocationID: lte, ServingFlag: true, Relativetimestamp: asn1per.Some[uint16](60000)}},
	}}).Observations().Cells
	want := []geo.CellMeasurement{
		{Cell: geo.Cell{Radio: geo.RadioGSM, Network: geo.Network{MCC: 1}, ID: 2}, Serving: true},
		{Cell: geo.Cell{Radio: geo.RadioGSM}, PhysicalID: 9, HasPhysicalID: true, Channel: 50, Strength: -80},
		{Cell: geo.Cell{Radio: geo.RadioLTE}, HasPhysicalID: true, Channel: 300, Stale: true},
		{Cell: geo.Cell{Radio: geo.RadioLTE}, PhysicalID: 8, HasPhysicalID: true, Channel: 300, Strength: -100, Stale: true},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestHelpersTakeAnyValidPDU(t *testing.T) {
	for _, v := range codectest.Random(t, rootType, 11, 1000) {
		var pdu PDU
		if err := pdu.UnmarshalPER(v.Hex); err != nil || pdu.Message.Name() == "unknown message" {
			t.Fatalf("%s: %v", v.JER, err)
		}
		if p := pdu.Message.SUPLPOSINIT; p != nil {
			for _, c := range p.Observations().Cells {
				if c.Cell.Radio == geo.RadioUnknown || c.Strength > 0 || c.Range.Metres < 0 {
					t.Errorf("%+v from %s", c, v.JER)
				}
			}
			if p.Position.Fix().Valid() != (p.Position != nil) {
				t.Errorf("no valid fix from %s", v.JER)
			}
		}
	}
}
