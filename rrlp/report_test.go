package rrlp_test

import (
	"testing"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/rrlp"
)

func TestReport(t *testing.T) {
	want := geo.Circle(geo.Point{Lat: -45, Lon: -90}, geo.ScaleHorizontal.Metres(9), 68)
	want.Altitude = geo.Altitude{Known: true, Metres: 100, Uncertainty: 5}
	response := rrlp.MsrPositionRsp{
		LocationInfo:                rrlp.NewLocationInfo(want),
		Rel7MsrPositionRspExtension: &rrlp.Rel7MsrPositionRspExtension{VelEstimate: geo.Velocity{Speed: 10, Bearing: 90}.AppendGAD(nil)},
	}
	if got, err := response.Fix(); err != nil || got.Centre != want.Centre || got.Radius90() != want.Radius90() || got.Altitude.Metres != 100 || got.Velocity.Bearing != 90 {
		t.Errorf("%v: %+v", err, got)
	}
	response.LocationInfo.PosEstimate = []byte{0x90, 1}
	if _, err := response.Fix(); err == nil {
		t.Error("no error for a shape that is cut short")
	}
	if got, err := new(rrlp.MsrPositionRsp).Fix(); err != nil || got.Valid() {
		t.Errorf("an empty response gave %v, %+v", err, got)
	}
}
