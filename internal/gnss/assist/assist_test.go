package assist

import (
	"bytes"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/measure"
	"github.com/eslp/eslp/internal/gnss/sim"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/rrlp"
	"github.com/eslp/eslp/ulp"
)

var (
	// noon is on a Friday, late enough for Galileo's almanac time to need its extension.
	noon = time.Date(2026, 3, 6, 12, 0, 0, 0, time.UTC)
	here = geo.Circle(geo.Point{Lat: -12, Lon: -77}, 3000, 90)
)

const everything = ^Kind(0)

func asking(kinds Kind) *Request {
	var r Request
	for system := range gnss.Systems {
		r.Add(system, kinds)
	}
	return &r
}

type codec interface {
	encoder
	UnmarshalPER([]byte) error
}

// decodeExactly also proves that the spliced bits are those the codec would write.
func decodeExactly(t *testing.T, payload []byte, into codec) {
	t.Helper()
	if err := into.UnmarshalPER(payload); err != nil {
		t.Fatal(err)
	}
	if again, err := into.AppendPER(nil); err != nil || !bytes.Equal(again, payload) {
		t.Fatalf("%v: encodes to other bytes", err)
	}
}

func overLPP(t *testing.T, s *Server, now time.Time, r *Request, at geo.Fix, limit int) (all []*lpp.AGNSSProvideAssistanceData) {
	t.Helper()
	payloads, err := s.LPP(now, r, at, &lpp.TransactionID{TransactionNumber: 7}, limit)
	if err != nil {
		t.Fatal(err)
	}
	for i, payload := range payloads {
		var m lpp.Message
		if decodeExactly(t, payload, &m); len(payload) > limit || m.TransactionID.TransactionNumber != 7 || m.EndTransaction != (i == len(payloads)-1) {
			t.Fatalf("message %d of %d: %d bytes, ends %t", i+1, len(payloads), len(payload), m.EndTransaction)
		}
		all = append(all, m.ProvideAssistanceData().AGNSSProvideAssistanceData)
	}
	return all
}

func oneLPP(t *testing.T, s *Server, r *Request, at geo.Fix) *lpp.AGNSSProvideAssistanceData {
	t.Helper()
	all := overLPP(t, s, noon, r, at, 15000)
	if len(all) != 1 {
		t.Fatalf("%d messages, want one", len(all))
	}
	return all[0]
}

func overRRLP(t *testing.T, s *Server, now time.Time, r *Request, at geo.Fix) (all []rrlp.ControlHeader) {
	t.Helper()
	var number uint8
	payloads, err := s.RRLP(now, r, at, func() uint8 { number++; return number })
	if err != nil {
		t.Fatal(err)
	}
	for i, payload := range payloads {
		var pdu rrlp.PDU
		if decodeExactly(t, payload, &pdu); int(pdu.ReferenceNumber) != i+1 {
			t.Fatalf("PDU %d has number %d", i+1, pdu.ReferenceNumber)
		}
		all = append(all, pdu.Component.AssistanceData.GPSAssistData.ControlHeader)
	}
	return all
}

func TestEachKindComesOnlyWhenAskedFor(t *testing.T) {
	b := sim.Broadcast(gnss.FromUTC(noon))
	b.Ephemerides[0].Health = 1
	b.Ionospheres = append(b.Ionospheres, gnss.Ionosphere{System: gnss.Galileo, Time: gnss.FromUTC(noon)})
	s := NewServer(gnss.NewNavigation(b))
	for _, kinds := range []Kind{Time, Location, Klobuchar, NeQuick, Navigation, Integrity, Acquisition, Almanac, UTC, ForComputing &^ Auxiliary, Auxiliary - 1} {
		data := oneLPP(t, s, asking(kinds), here)
		var got Kind
		if c := data.GNSSCommonAssistData; c != nil {
			got = Time.when(c.GNSSReferenceTime != nil) | Location.when(c.GNSSReferenceLocation != nil)
			if i := c.GNSSIonosphericModel; i != nil {
				got |= Klobuchar.when(i.KlobucharModel != nil) | NeQuick.when(i.NeQuickModel != nil)
			}
		}
		for _, g := range data.GNSSGenericAssistData {
			got |= Navigation.when(g.GNSSNavigationModel != nil) | Integrity.when(g.GNSSRealTimeIntegrity != nil) |
				Acquisition.when(g.GNSSAcquisitionAssistance != nil) | Almanac.when(g.GNSSAlmanac != nil) | UTC.when(g.GNSSUTCModel != nil)
		}
		if got != kinds || data.GNSSError != nil {
			t.Errorf("LPP: asked %b, got %b", kinds, got)
		}
		got = 0
		for _, h := range overRRLP(t, s, noon, asking(kinds), here) {
			got |= Time.when(h.ReferenceTime != nil) | Location.when(h.RefLocation != nil) | Klobuchar.when(h.IonosphericModel != nil) | UTC.when(h.UTCModel != nil) |
				Navigation.when(h.NavigationModel != nil) | Integrity.when(h.RealTimeIntegrity != nil) | Acquisition.when(h.AcquisAssist != nil) | Almanac.when(h.Almanac != nil)
		}
		if got != kinds&^NeQuick {
			t.Errorf("RRLP: asked %b, got %b", kinds, got)
		}
	}
}

func gpsModels(data *lpp.AGNSSProvideAssistanceData) (numbers []uint8) {
	for _, m := range data.GNSSGenericAssistData[0].GNSSNavigationModel.GNSSSatelliteList {
		numbers = append(numbers, m.SVID.SatelliteID+1)
	}
	return numbers
}

func TestSatellitesInView(t *testing.T) {
	now, site := gnss.FromUTC(noon), gnss.NewSite(here.Centre, 0)
	b := sim.Broadcast(now)
	sent := gpsModels(oneLPP(t, NewServer(gnss.NewNavigation(b)), asking(Navigation), here))
	for _, e := range b.Ephemerides[:30] {
		if degrees := site.Sight(e.State(now)).Elevation() * 180 / math.Pi; math.Abs(degrees+2) > 1 && slices.Contains(sent, e.Sat.Number) != (degrees > -2) {
			t.Errorf("%v at %.0f°; sent %v", e.Sat, degrees, sent)
		}
	}
	b.Ephemerides[0].Health = 63
	b.Ephemerides[1].Toe -= gnss.Day
	data := oneLPP(t, NewServer(gnss.NewNavigation(b)), asking(everything), geo.Fix{})
	gps := data.GNSSGenericAssistData[0]
	if sent = gpsModels(data); len(sent) != 28 || sent[0] != 3 || len(gps.GNSSAlmanac.GNSSAlmanacList) != 28 || len(gps.GNSSRealTimeIntegrity.GNSSBadSignalList) != 1 {
		t.Errorf("with one unhealthy and one stale, sent %v", sent)
	}
	if data.GNSSCommonAssistData.GNSSReferenceLocation != nil || gps.GNSSAcquisitionAssistance != nil {
		t.Error("a reference location was invented")
	}
}

func TestWithoutEphemeris(t *testing.T) {
	data := oneLPP(t, NewServer(gnss.NewNavigation(sim.Broadcast(gnss.FromUTC(noon)-30*gnss.Day))), asking(everything), here)
	if c := data.GNSSCommonAssistData; data.GNSSError == nil || data.GNSSGenericAssistData != nil || c.GNSSReferenceTime == nil || c.GNSSIonosphericModel != nil {
		t.Errorf("got %+v, want the time, the place and an error", data)
	}
}

func TestSplitToFit(t *testing.T) {
	all := overLPP(t, NewServer(sim.NewSky(noon)), noon, asking(everything), geo.Fix{}, 4500)
	systems := 0
	for i, data := range all {
		if systems += len(data.GNSSGenericAssistData); (data.GNSSCommonAssistData != nil) != (i == 0) {
			t.Errorf("message %d: common data %v", i, data.GNSSCommonAssistData)
		}
	}
	if len(all) < 2 || systems != 4 {
		t.Errorf("%d systems in %d messages", systems, len(all))
	}
}

func TestEncodedOncePerEphemerisAndArea(t *testing.T) {
	s := NewServer(sim.NewSky(noon))
	encodings := map[*byte]bool{}
	count := func(now time.Time, at geo.Fix) int {
		overLPP(t, s, now, asking(everything), at, 15000)
		for _, p := range s.pieces {
			encodings[&p.bytes[0]] = true
		}
		return len(encodings)
	}
	first := count(noon, here)
	if again := count(noon.Add(11*time.Second), geo.Circle(here.Centre.Offset(900, 900), 500, 90)); first != 8 || again != first {
		t.Errorf("%d encodings, then %d for a neighbour; want 8 in all", first, again)
	}
	if later := count(noon.Add(time.Hour), here); later != 16 {
		t.Errorf("%d encodings after the ephemerides changed, want 16", later)
	}
}

func TestOnlyTheModelsThatAreLacking(t *testing.T) {
	now := gnss.FromUTC(noon)
	s, issue := NewServer(sim.NewSky(noon)), uint16(sim.Broadcast(now.Nearest(0, 20*gnss.Minute)).Ephemerides[0].ClockIssue)
	ask := func(navigation lpp.GNSSNavigationModelReq) []uint8 {
		return gpsModels(oneLPP(t, s, new(FromLPP(&lpp.AGNSSRequestAssistanceData{
			GNSSGenericAssistDataReq: lpp.GNSSGenericAssistDataReq{{GNSSNavigationModelReq: &navigation}},
		})), geo.Fix{}))
	}
	if got := ask(lpp.GNSSNavigationModelReq{ReqNavList: &lpp.ReqNavListInfo{SVReqList: 0b101 << 61}}); !slices.Equal(got, []uint8{1, 3}) {
		t.Errorf("asked for 1 and 3, got %v", got)
	}
	stored := &lpp.StoredNavListInfo{GNSSWeekOrDay: uint16(now / gnss.Week), GNSSToe: 132, SatListRelatedDataList: lpp.SatListRelatedDataList{
		{IOD: issue}, {SVID: lpp.SVID{SatelliteID: 1}, IOD: issue + 1},
	}}
	if got := ask(lpp.GNSSNavigationModelReq{StoredNavList: stored}); got[0] != 2 {
		t.Errorf("holding 1 and an old 2, got %v", got)
	}
	if stored.GNSSToe -= 24; ask(lpp.GNSSNavigationModelReq{StoredNavList: stored})[0] != 1 {
		t.Error("yesterday's model with the same issue number counted as fresh")
	}
}

func TestRequestsAreRead(t *testing.T) {
	got := FromULP(&ulp.RequestedAssistData{AlmanacRequested: true, IonosphericModelRequested: true, Ver2RequestedAssistDataExtension: &ulp.Ver2RequestedAssistDataExtension{
		GANSSRequestedCommonAssistanceDataList:  &ulp.GANSSRequestedCommonAssistanceDataList{GANSSReferenceTime: true},
		GANSSRequestedGenericAssistanceDataList: []ulp.GANSSReqGenericData{{GANSSID: 5, GANSSUTCModel: true}, {GANSSID: 3, GANSSAlmanac: true}},
	}})
	if got.Common != Time|Klobuchar || got.Systems != [gnss.Systems]Kind{gnss.GPS: Almanac, gnss.BeiDou: UTC} {
		t.Errorf("ULP: %+v", got)
	}
	got.Keep(new(Supported(&lpp.AssistanceDataSupportList{
		GNSSCommonAssistanceDataSupport:  lpp.GNSSCommonAssistanceDataSupport{GNSSIonosphericModelSupport: &lpp.GNSSIonosphericModelSupport{IonoModel: asn1per.BitsOf(0)}},
		GNSSGenericAssistanceDataSupport: lpp.GNSSGenericAssistanceDataSupport{{GNSSAlmanacSupport: &lpp.GNSSAlmanacSupport{}}},
	})))
	if got.Common != Klobuchar || got.Systems != [gnss.Systems]Kind{gnss.GPS: Almanac} {
		t.Errorf("supported: %+v", got)
	}
}

func TestReferenceTime(t *testing.T) {
	s := NewServer(&gnss.Navigation{})
	r := FromLPP(&lpp.AGNSSRequestAssistanceData{GNSSCommonAssistDataReq: &lpp.GNSSCommonAssistDataReq{GNSSReferenceTimeReq: &lpp.GNSSReferenceTimeReq{
		GNSSTimeReqPrefList: []lpp.GNSSID{{GNSSID: lpp.GNSSIDGNSSIDSBAS}, measure.ID(gnss.GLONASS)},
	}}})
	if got := oneLPP(t, s, &r, here).GNSSCommonAssistData.GNSSReferenceTime.GNSSSystemTime; got.GNSSDayNumber != 11022 || got.GNSSTimeOfDay != 15*3600 {
		t.Errorf("Moscow time %+v", got)
	}
	// The last 40 ms of week 3071 round up into the next, which is week 0 again.
	for before, want := range map[gnss.Time]rrlp.GPSTime{80 * millisecond: {GPSTOW23b: 7559999, GPSWeek: 1023}, millisecond: {}} {
		if got := overRRLP(t, s, (3072*gnss.Week - before).UTC(), asking(Time), here)[0].ReferenceTime.GPSTime; got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestAcquisitionFindsTheSignals(t *testing.T) {
	sky := sim.NewSky(noon)
	nav, now := sky.At(noon)
	s, site := NewServer(sky), gnss.NewSite(here.Centre.Offset(2000, -2000), 150)
	sight := func(id uint8) gnss.Sight { return site.Sight(nav.Find(gnss.Sat{Number: id + 1}, now).State(now)) }
	for _, a := range oneLPP(t, s, asking(Acquisition), here).GNSSGenericAssistData[0].GNSSAcquisitionAssistance.GNSSAcquisitionAssistList {
		want := sight(a.SVID.SatelliteID)
		if math.Abs(float64(a.IntCodePhase)-float64(a.CodePhase)/1024-want.Range/gnss.Millisecond) > lppWindows[a.CodePhaseSearchWindow-1] ||
			math.Abs(float64(a.Doppler0)/2+want.Rate) > 1 || math.Abs(float64(a.Elevation)*math.Pi/256-want.Elevation()) > 0.015 {
			t.Errorf("LPP: %+v for %+v", a, want)
		}
	}
	for _, a := range overRRLP(t, s, noon, asking(Acquisition), here)[0].AcquisAssist.AcquisList {
		want := sight(a.Svid)
		sent := float64(20*a.GPSBitNumber+a.IntCodePhase) + float64((1023-a.CodePhase)%1023)/1023
		if miss := math.Remainder(sent+want.Range/gnss.Millisecond, 80); math.Abs(miss)*1023 > rrlpWindows[a.CodePhaseSearchWindow-1]/2 ||
			math.Abs(float64(a.Doppler0)*2.5*0.1903+want.Rate) > 1 {
			t.Errorf("RRLP: %+v for %+v", a, want)
		}
	}
}

// almanacPosition is where a receiver would put a satellite by an almanac's orbit.
func almanacPosition(system gnss.System, k gnss.Kepler, toa, t gnss.Time) gnss.Vector {
	e := gnss.Ephemeris{Sat: gnss.Sat{System: system, Number: 20}, Toe: toa, Toc: toa, Kepler: k}
	return e.State(t).Position
}

func TestAlmanacsGiveTheOrbits(t *testing.T) {
	now := gnss.FromUTC(noon)
	b := sim.Broadcast(now)
	geostationary := *b.Ephemerides[54]
	geostationary.Sat.Number, geostationary.SqrtA, geostationary.I0 = 3, 6493.4, 0.1
	geostationary.Omega0 = math.Pi + gnss.BeiDou.Earth().Rotation*gnss.BeiDou.Count(geostationary.Toe).Mod(gnss.Week).Seconds()
	nav := gnss.NewNavigation(b, gnss.Broadcast{Ephemerides: []*gnss.Ephemeris{&geostationary}})
	count := 0
	for i, g := range oneLPP(t, NewServer(nav), asking(Almanac), here).GNSSGenericAssistData {
		system, almanac := gnss.System(i), g.GNSSAlmanac
		toa := system.Nearest(now, gnss.Time(almanac.TOAExtV1240.Or(uint16(almanac.TOA.Value)))*almanacSteps[system]*gnss.Second, gnss.Week)
		for _, element := range almanac.GNSSAlmanacList {
			number, k, at := readAlmanac(element, toa)
			want := nav.Find(gnss.Sat{System: system, Number: number}, now).State(now).Position
			if count++; almanacPosition(system, k, at, now).Plus(-1, want).Norm() > 30e3 {
				t.Errorf("%v %d is %.0f km off", system, number, almanacPosition(system, k, at, now).Plus(-1, want).Norm()/1000)
			}
		}
	}
	if count != len(b.Ephemerides)+1 {
		t.Errorf("%d satellites in the almanacs", count)
	}
}

func readAlmanac(element lpp.GNSSAlmanacElement, toa gnss.Time) (number uint8, k gnss.Kepler, at gnss.Time) {
	turn := func(n int32, exponent int) float64 { return math.Ldexp(float64(n), exponent) * math.Pi }
	if a := element.KeplerianNAVAlmanac; a != nil {
		return a.SVID.SatelliteID + 1, gnss.Kepler{
			SqrtA: float64(a.NavAlmSqrtA) * 0x1p-11, E: float64(a.NavAlmE) * 0x1p-21, I0: 0.3*math.Pi + turn(int32(a.NavAlmDeltaI), -19),
			Omega0: turn(a.NavAlmOMEGAo, -23), Omega: turn(a.NavAlmOmega, -23), M0: turn(a.NavAlmMo, -23),
		}, toa
	}
	if a := element.KeplerianAlmanacSet; a != nil {
		return a.SVID.SatelliteID + 1, gnss.Kepler{
			SqrtA: 5440.588 + float64(a.KepAlmanacAPowerHalf)*0x1p-9, E: float64(a.KepAlmanacE) * 0x1p-16, I0: 56*math.Pi/180 + turn(int32(a.KepAlmanacDeltaI), -14),
			Omega0: turn(int32(a.KepAlmanacOmega0), -15), Omega: turn(int32(a.KepAlmanacW), -15), M0: turn(int32(a.KepAlmanacM0), -15),
		}, toa
	}
	if a := element.KeplerianBDSAlmanacR12; a != nil {
		k = gnss.Kepler{
			SqrtA: float64(a.BDSAlmSqrtAR12) * 0x1p-11, E: float64(a.BDSAlmER12) * 0x1p-21, I0: turn(int32(a.BDSAlmDeltaIR12), -19),
			Omega0: turn(a.BDSAlmOmega0R12, -23), Omega: turn(a.BDSAlmWR12, -23), M0: turn(a.BDSAlmM0R12, -23),
		}
		if a.SVID.SatelliteID >= 5 {
			k.I0 += 0.3 * math.Pi
		}
		return a.SVID.SatelliteID + 1, k, toa
	}
	// GLONASS: the satellite is at its node at tlambda. The flattening is left out.
	a, earth := element.KeplerianGLONASS, gnss.GLONASS.Earth()
	at = gnss.GLONASS.Nearest(gnss.FromUTC(noon), gnss.Time(a.GloAlmNA-1)*gnss.Day+gnss.Seconds(float64(a.GloAlmtlambdaA)/32), gnss.LeapCycle)
	k = gnss.Kepler{
		SqrtA: math.Cbrt(math.Sqrt(earth.Gravity) * (43200 + float64(a.GloAlmDeltaTA)*0x1p-9) / (2 * math.Pi)), E: float64(a.GloAlmEpsilonA) * 0x1p-20,
		I0: 63*math.Pi/180 + turn(a.GloAlmDeltaIa, -20), Omega: turn(int32(a.GloAlmOmegaA), -15),
		Omega0: turn(a.GloAlmLambdaA, -20) + earth.Rotation*gnss.GLONASS.Count(at).Mod(gnss.Week).Seconds(),
	}
	k.M0 = -k.Omega + 2*k.E*math.Sin(k.Omega)
	return a.GloAlmnA, k, at
}
