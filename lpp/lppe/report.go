package lppe

import "github.com/eslp/eslp/geo"

// EPDUID identifies LPPe among the external PDUs of an LPP message.
const EPDUID = 1

// Fix returns the handset's high-accuracy estimate, or the zero Fix if it gave none.
func (v *ProvideLocationInformation) Fix() geo.Fix {
	common := v.CommonIEsProvideLocationInformation
	if common == nil || common.HighAccuracy3Dposition == nil {
		return geo.Fix{}
	}
	const scale, defaultConfidence = geo.ScaleHighAccuracy, 68
	p := common.HighAccuracy3Dposition
	centre, confidence := geo.PointFromHighAccuracy(p.Latitude, p.Longitude), int(p.ConfidenceHorizontal.Or(defaultConfidence))
	f := geo.Fix{Shape: geo.ShapePoint, Centre: centre}
	if major, ok := p.UncertaintySemimajor.Get(); ok {
		f = geo.Ellipse(centre, scale.Metres(major), scale.Metres(p.UncertaintySemiminor.Or(major)), float64(p.OffsetAngle.Or(0)), confidence)
	} else if radius, ok := p.Cep.Get(); ok {
		f = geo.Circle(centre, scale.Metres(radius), confidence)
	}
	f.Altitude = geo.AltitudeFromHighAccuracy(p.Altitude, scale.Metres(p.UncertaintyAltitude), int(p.ConfidenceVertical.Or(defaultConfidence)))
	f.Method = geo.MethodHandset
	return f
}

// Observations returns the access points that the handset measured in the last
// 30 seconds. The result does not refer to v.
func (v *ProvideLocationInformation) Observations() geo.Observations {
	const oldest = 3000 // hundredths of a second
	var o geo.Observations
	if v.WLANAPProvideLocationInformastion == nil {
		return o
	}
	for _, entry := range v.WLANAPProvideLocationInformastion.WLANAPCombinedLocationInformation {
		if entry.RelativeTimeStamp.Or(0) > oldest {
			continue
		}
		ap := entry.WLANAPLocationInformation
		m := geo.AccessPointMeasurement{
			MAC: geo.MACFromUint64(ap.APMACAddress.APMACAddress), Serving: entry.ServingFlag,
			Strength: float64(ap.APSignalStrength.Or(0)),
		}
		if rtd := ap.APRoundTripDelay; rtd != nil {
			m.Range = geo.RoundTrip(rtd.RTDValue, rtd.RTDAccuracy.Or(0), int(rtd.RTDUnits))
		}
		o.AccessPoints = append(o.AccessPoints, m)
	}
	return o
}
