package lpp_test

import (
	"math"
	"testing"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/lpp"
)

func TestShapesInEveryHemisphere(t *testing.T) {
	for _, p := range []geo.Point{{Lat: 52.5, Lon: 13.4}, {Lat: -33.9, Lon: 151.2}, {Lat: 37.4, Lon: -122.1}, {Lat: -34.6, Lon: -58.4}} {
		deep := geo.Ellipse(p, 40, 20, 120, 68)
		deep.Altitude = geo.Altitude{Known: true, Metres: -30, Uncertainty: 9}
		for _, want := range []geo.Fix{
			{Shape: geo.ShapePoint, Centre: p}, {Shape: geo.ShapePoint, Centre: p, Altitude: geo.Altitude{Known: true, Metres: 12}},
			geo.Ellipse(p, 40, 20, 120, 39), deep, {Shape: geo.ShapeArc, Centre: p, Confidence: 90, Arc: geo.Arc{InnerRadius: 500, OuterRadius: 900, Start: 20, Sweep: 60}},
		} {
			report := lpp.ProvideLocationInformationR9IEs{CommonIEsProvideLocationInformation: &lpp.CommonIEsProvideLocationInformation{LocationEstimate: lpp.NewLocationCoordinates(want)}}
			var m lpp.Message
			payload, err := (&lpp.Message{Body: report.Body()}).AppendPER(nil)
			if err != nil || m.UnmarshalPER(payload) != nil {
				t.Fatal(err)
			}
			got := m.ProvideLocationInformation().Fix()
			if got.Shape != want.Shape || got.Centre.DistanceTo(p) > 3 || got.Orientation != want.Orientation || got.Altitude.Metres != want.Altitude.Metres ||
				got.Radius90() < want.Radius90() || got.Radius90() > 1.15*want.Radius90() {
				t.Errorf("%+v came back as %+v", want, got)
			}
		}
	}
}

func TestEstimateWithItsDetails(t *testing.T) {
	report := lpp.ProvideLocationInformationR9IEs{CommonIEsProvideLocationInformation: &lpp.CommonIEsProvideLocationInformation{
		LocationEstimate: &lpp.LocationCoordinates{HighAccuracyEllipsoidPointWithAltitudeAndUncertaintyEllipsoidV1510: &lpp.HighAccuracyEllipsoidPointWithAltitudeAndUncertaintyEllipsoidR15{
			DegreesLatitudeR15: -1 << 30, DegreesLongitudeR15: 1 << 30, AltitudeR15: 320, UncertaintySemiMajorR15: 100, HorizontalConfidenceR15: 95,
		}},
		VelocityEstimate:     &lpp.Velocity{HorizontalVelocity: &lpp.HorizontalVelocity{Bearing: 270, HorizontalSpeed: 36}},
		LocationSourceR13:    asn1per.Some(asn1per.BitsOf(lpp.LocationSourceR13AGNSS, lpp.LocationSourceR13WLAN)),
		LocationTimestampR13: asn1per.UTCTime("260304120000Z"),
	}}
	if f := report.Fix(); f.Centre != (geo.Point{Lat: -45, Lon: 90}) || f.Altitude.Metres != 2.5 || math.Abs(f.SemiMajor-1.87) > 0.01 ||
		math.Abs(f.Velocity.Speed-10) > 1e-9 || f.Method != geo.MethodHybrid || !f.Time.Equal(time.Date(2026, 3, 4, 12, 0, 0, 0, time.UTC)) {
		t.Errorf("got %+v", f)
	}
}

func TestObservations(t *testing.T) {
	report := lpp.ProvideLocationInformationR9IEs{
		ECIDProvideLocationInformation: &lpp.ECIDProvideLocationInformation{ECIDSignalMeasurementInformation: &lpp.ECIDSignalMeasurementInformation{
			MeasuredResultsList: []lpp.MeasuredResultsElement{{PhysCellID: 7, RSRPResult: asn1per.Some[uint8](50), UERxTxTimeDiff: asn1per.Some[uint16](100)}},
		}},
		NRECIDProvideLocationInformationR16: &lpp.NRECIDProvideLocationInformationR16{NRECIDSignalMeasurementInformationR16: &lpp.NRECIDSignalMeasurementInformationR16{
			NRPrimaryCellMeasuredResultsR16: lpp.NRMeasuredResultsElementR16{NRPhysCellIDR16: 900, ResultsSSBCellR16: &lpp.MeasQuantityResultsR16{NRRSRPR16: asn1per.Some[uint8](56)}},
		}},
		OTDOAProvideLocationInformation: &lpp.OTDOAProvideLocationInformation{OTDOASignalMeasurementInformation: &lpp.OTDOASignalMeasurementInformation{
			CellGlobalIDRef:          &lpp.ECGI{MCC: []uint8{0, 0, 1}, MNC: []uint8{0, 1}, Cellidentity: 9},
			NeighbourMeasurementList: []lpp.NeighbourMeasurementElement{{RSTD: 0}, {RSTD: 6456}},
		}},
	}
	o := report.Observations()
	if lte, nr := o.Cells[0], o.Cells[1]; !lte.Serving || lte.Strength != -90 || math.Abs(lte.Range.Metres-980.8) > 0.1 || nr.Cell.Radio != geo.RadioNR || nr.Strength != -100 {
		t.Errorf("cells %+v", o.Cells)
	}
	if d := o.TimeDifferences; len(d) != 1 || math.Abs(d[0].Metres-980.8) > 0.1 || d[0].Reference.Cell.String() != "LTE 001-01 0 9" {
		t.Errorf("time differences %+v", d)
	}
}
