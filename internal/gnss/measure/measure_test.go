package measure

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/rrlp"
)

const sunday = 2400 * gnss.Week

func TestRoundTripsLoseOnlyWholeMillisecondsAndOneStep(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := gnss.Measurement{
			Sat: gnss.Sat{Number: rapid.Uint8Range(1, 64).Draw(t, "number")}, Strength: 37, Error: 3, HasRate: true,
			Range: rapid.Float64Range(-4e7, 4e7).Draw(t, "range"), Rate: rapid.Float64Range(-1200, 1200).Draw(t, "rate"),
		}
		epoch := gnss.Epoch{Time: sunday + gnss.Time(rapid.Int64Range(-1e12, 1e12).Draw(t, "time")), Measurements: []gnss.Measurement{want}}
		for _, got := range []gnss.Epoch{FromLPP(ToLPP(epoch), sunday), FromRRLP(&ToRRLP(epoch).GPSMsrSetList[0], sunday)} {
			m := got.Measurements[0]
			if (got.Time-epoch.Time).Abs() > millisecond/2 || m.Sat != want.Sat || m.Range < 0 || m.Range >= gnss.Millisecond ||
				math.Abs(math.Remainder(m.Range-want.Range, gnss.Millisecond)) > 0.15 || math.Abs(m.Rate-want.Rate) > 0.021 || m.Strength != 37 || m.Error != 3 {
				t.Fatalf("got %+v, want %+v", got, epoch)
			}
		}
	})
}

func TestForeignLPPReport(t *testing.T) {
	list := lpp.GNSSSatMeasList{{SVID: lpp.SVID{SatelliteID: 4}, CodePhase: 1 << 19, Doppler: asn1per.Some[int16](250)}}
	signal := func(id lpp.GNSSSignalID) lpp.GNSSSgnMeasElement {
		return lpp.GNSSSgnMeasElement{GNSSSignalID: id, GNSSSatMeasList: list}
	}
	epoch := FromLPP(&lpp.GNSSSignalMeasurementInformation{
		MeasurementReferenceTime: lpp.MeasurementReferenceTime{GNSSTODMsec: 3599000, GNSSTimeID: ID(gnss.BeiDou), GNSSTODUnc: asn1per.Some(TimeUncertaintyCode(2))},
		GNSSMeasurementList: lpp.GNSSMeasurementList{
			{GNSSID: lpp.GNSSID{GNSSID: lpp.GNSSIDGNSSIDQZSS}, GNSSSgnMeasList: lpp.GNSSSgnMeasList{signal(lpp.GNSSSignalID{})}},
			{GNSSID: ID(gnss.Galileo), GNSSSgnMeasList: lpp.GNSSSgnMeasList{
				signal(lpp.GNSSSignalID{GNSSSignalID: 2}), signal(lpp.GNSSSignalID{GNSSSignalID: 1}),
				signal(lpp.GNSSSignalID{GNSSSignalID: 7, GNSSSignalIDExtR15: asn1per.Some[uint8](22)}),
			}},
		},
	}, sunday)
	want := gnss.Measurement{Sat: gnss.Sat{System: gnss.Galileo, Number: 5}, Band: gnss.L5, Range: gnss.Millisecond / 4, Rate: -10, HasRate: true, Error: 0.5}
	if epoch.Time != sunday+13*gnss.Second || epoch.TimeUncertainty < 2 || epoch.TimeUncertainty > 2.3 || len(epoch.Measurements) != 1 || epoch.Measurements[0] != want {
		t.Errorf("got %+v", epoch)
	}
}

func TestNothingToReport(t *testing.T) {
	if ToLPP(gnss.Epoch{}) != nil || ToRRLP(gnss.Epoch{Measurements: []gnss.Measurement{{Sat: gnss.Sat{System: gnss.Galileo, Number: 1}}}}) != nil {
		t.Error("an empty list cannot be encoded")
	}
	if got := FromRRLP(&rrlp.GPSMsrSetElement{GPSMsrList: rrlp.SeqOfGPSMsrElement{{FracChips: 1024}}}, sunday); len(got.Measurements) > 0 {
		t.Error("a measurement marked as bad was kept")
	}
}
