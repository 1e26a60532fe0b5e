package lppe_test

import (
	"math"
	"testing"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/lpp/lppe"
)

func TestReport(t *testing.T) {
	var m lppe.MessageExtension
	if err := m.UnmarshalJSON([]byte(`{"lppeCompatibilityLevel":0,"lppeVersion":{"majorVersion":1,"minorVersion":0},"lppeMode":"normal",
		"messageExtensionBody":{"provideLocationInformation":{
		"commonIEsProvideLocationInformation":{"highAccuracy3Dposition":{"latitude":-1073741824,"longitude":-1073741824,"cep":100,"altitude":1280,"uncertainty-altitude":0}},
		"wlan-ap-ProvideLocationInformastion":{"wlan-AP-CombinedLocationInformation":[
		{"servingFlag":true,"wlan-AP-LocationInformation":{"apMACAddress":{"apMacAddress":"020000000001"},"apRoundTripDelay":{"rTDValue":100,"rTDUnits":"nanoseconds"}}},
		{"servingFlag":false,"relativeTimeStamp":9000,"wlan-AP-LocationInformation":{"apMACAddress":{"apMacAddress":"020000000002"}}}]}}}}`)); err != nil {
		t.Fatal(err)
	}
	report := m.MessageExtensionBody.ProvideLocationInformation
	if f := report.Fix(); f.Centre != (geo.Point{Lat: -45, Lon: -90}) || f.Altitude.Metres != 10 || math.Abs(f.SemiMajor-1.87) > 0.01 {
		t.Errorf("fix %+v", f)
	}
	if heard := report.Observations().AccessPoints; len(heard) != 1 || heard[0].MAC != (geo.MAC{2, 5: 1}) || math.Abs(heard[0].Range.Metres-15) > 0.1 {
		t.Errorf("access points %+v, want only the recent one, 15 m away", heard)
	}
}
