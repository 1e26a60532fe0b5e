package position

import (
	"fmt"
	"math/bits"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/assist"
	"github.com/eslp/eslp/internal/gnss/measure"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/lpp/lppe"
)

var capabilitiesRequest = (&lpp.RequestCapabilitiesR9IEs{
	AGNSSRequestCapabilities:     &lpp.AGNSSRequestCapabilities{GNSSSupportListReq: true, AssistanceDataSupportListReq: true},
	OTDOARequestCapabilities:     &lpp.OTDOARequestCapabilities{},
	ECIDRequestCapabilities:      &lpp.ECIDRequestCapabilities{},
	SensorRequestCapabilitiesR13: &lpp.SensorRequestCapabilitiesR13{},
	WLANRequestCapabilitiesR13:   &lpp.WLANRequestCapabilitiesR13{},
	NRECIDRequestCapabilitiesR16: &lpp.NRECIDRequestCapabilitiesR16{},
}).Body()

// abilities is what a handset can measure. LPP numbers the
// bits of a capability and of the request for it alike.
type abilities struct {
	lte, nr, wifi          asn1per.Bits
	otdoa, barometer, lppe bool
	doppler, secondBand    bool
}

// dropExtensions forgets all that is newer than Release 9, for a handset that
// could not read our request. It reports whether there was any.
func (a *abilities) dropExtensions() bool {
	before := *a
	a.nr, a.wifi, a.barometer, a.lppe = asn1per.Bits{}, asn1per.Bits{}, false, false
	return *a != before
}

func (x *lppExchange) learn(c *lpp.ProvideCapabilitiesR9IEs) {
	if s := c.AGNSSProvideCapabilities; s != nil && len(s.GNSSSupportList) > 0 {
		x.supported = [gnss.Systems]mode{}
		for _, support := range s.GNSSSupportList {
			if system, known := measure.System(support.GNSSID); known {
				has := support.AGNSSModes.PosModes.Has
				x.supported[system] = modesOf(has(lpp.PositioningModesPosModesStandalone), has(lpp.PositioningModesPosModesUEBased), has(lpp.PositioningModesPosModesUEAssisted))
				x.abilities.doppler = x.abilities.doppler || support.VelocityMeasurementSupport
				x.abilities.secondBand = x.abilities.secondBand || bits.OnesCount8(support.GNSSSignals.GNSSSignalIDs) > 1
			}
		}
	}
	if s := c.AGNSSProvideCapabilities; s != nil && s.AssistanceDataSupportList != nil {
		x.readable = new(assist.Supported(s.AssistanceDataSupportList))
	}
	if s := c.ECIDProvideCapabilities; s != nil {
		x.abilities.lte = s.ECIDMeasSupported
	}
	if s := c.NRECIDProvideCapabilitiesR16; s != nil {
		x.abilities.nr = s.NRECIDMeasSupportedR16
	}
	if s := c.OTDOAProvideCapabilities; s != nil {
		x.abilities.otdoa = s.OTDOAMode.Has(lpp.OTDOAProvideCapabilitiesOTDOAModeUEAssisted)
	}
	if s := c.WLANProvideCapabilitiesR13; s != nil {
		x.abilities.wifi = s.WLANMeasSupportedR13
	}
	if c.SensorProvideCapabilitiesR13 != nil {
		x.abilities.barometer = true
	}
}

// requestLocation asks for every method that can help, at once: the deadline
// leaves no time to try them in turn.
func (x *lppExchange) requestLocation() {
	x.plan()
	x.offerAssistance()
	request := &lpp.RequestLocationInformationR9IEs{}
	if x.mode != 0 {
		request.AGNSSRequestLocationInformation = x.satelliteRequest()
	}
	measures := x.addRadioRequests(request)
	if x.abilities.barometer {
		request.SensorRequestLocationInformationR13 = &lpp.SensorRequestLocationInformationR13{UncompensatedBarometricPressureReqR13: true}
	}
	request.CommonIEsRequestLocationInformation = x.commonRequest(x.mode == setAssisted || x.mode == 0 && measures)
	x.send(x.begin(request.Body()))
}

func (x *lppExchange) satelliteRequest() *lpp.AGNSSRequestLocationInformation {
	instructions := lpp.GNSSPositioningInstructions{MultiFreqMeasReq: x.mode == setAssisted && x.abilities.secondBand}
	usable := x.positioner.assistance.Usable(x.now)
	for _, system := range x.systemsFor(x.mode) {
		instructions.GNSSMethods.GNSSIDs = instructions.GNSSMethods.GNSSIDs.With(int(measure.ID(system).GNSSID))
		instructions.AssistanceAvailability = instructions.AssistanceAvailability || usable[system] > 0
	}
	return &lpp.AGNSSRequestLocationInformation{GNSSPositioningInstructions: instructions}
}

// commonRequest states a preference, never a requirement: whatever the handset
// has is better than nothing.
func (x *lppExchange) commonRequest(measurements bool) *lpp.CommonIEsRequestLocationInformation {
	qos := &lpp.QoS{
		HorizontalAccuracy:        &lpp.HorizontalAccuracy{Accuracy: x.accuracyCode(), Confidence: geo.DeliveryConfidence},
		VerticalCoordinateRequest: true,
		VelocityRequest:           x.abilities.doppler,
		ResponseTime:              &lpp.ResponseTime{Time: uint8(x.responseTime())},
	}
	if vertical := x.goal.QoP.Vertical; vertical > 0 {
		qos.VerticalAccuracy = &lpp.VerticalAccuracy{Accuracy: codeWithin(geo.ScaleAltitude, vertical), Confidence: geo.DeliveryConfidence}
	}
	common := &lpp.CommonIEsRequestLocationInformation{
		LocationInformationType: lpp.LocationInformationTypeLocationEstimatePreferred,
		AdditionalInformation:   asn1per.Some(lpp.AdditionalInformationMayReturnAdditionalInformation),
		QoS:                     qos,
	}
	if measurements {
		common.LocationInformationType = lpp.LocationInformationTypeLocationMeasurementsPreferred
	}
	return common
}

// addRadioRequests asks for the measurements that our lists can make use of,
// and reports whether there are any.
func (x *lppExchange) addRadioRequests(request *lpp.RequestLocationInformationR9IEs) (asked bool) {
	cells, accessPoints := x.positioner.radio.Counts()
	if wanted := firstBits(x.abilities.lte, 3); cells > 0 && wanted.Value != 0 {
		request.ECIDRequestLocationInformation, asked = &lpp.ECIDRequestLocationInformation{RequestedMeasurements: wanted}, true
	}
	if wanted := firstBits(x.abilities.nr, 4); cells > 0 && wanted.Value != 0 {
		request.NRECIDRequestLocationInformationR16, asked = &lpp.NRECIDRequestLocationInformationR16{RequestedMeasurementsR16: wanted}, true
	}
	switch wanted := firstBits(x.abilities.wifi, 2); {
	case accessPoints == 0:
	case wanted.Value != 0:
		request.WLANRequestLocationInformationR13, asked = &lpp.WLANRequestLocationInformationR13{RequestedMeasurementsR13: wanted}, true
	case x.abilities.lppe:
		request.EPDURequestLocationInformation, asked = x.lppeWiFiRequest(), true
	}
	if x.abilities.otdoa && x.requests == 1 && x.offerOTDOA() {
		request.OTDOARequestLocationInformation, asked = &lpp.OTDOARequestLocationInformation{AssistanceAvailability: true}, true
	}
	return asked
}

func firstBits(b asn1per.Bits, count int) (first asn1per.Bits) {
	for i := range count {
		if b.Has(i) {
			first = first.With(i)
		}
	}
	return first
}

func (x *lppExchange) lppeWiFiRequest() lpp.EPDUSequence {
	wanted := asn1per.BitsOf(
		lppe.WLANAPRequestLocationInformationRequestedMeasurementsAPRSSI,
		lppe.WLANAPRequestLocationInformationRequestedMeasurementsAPRTD,
		lppe.WLANAPRequestLocationInformationRequestedMeasurementsNonServing,
	)
	extension := lppe.MessageExtension{LppeVersion: lppe.LPPeVersion{MajorVersion: 1}}
	extension.MessageExtensionBody.RequestLocationInformation = &lppe.RequestLocationInformation{
		WLANAPRequestLocationInformation: &lppe.WLANAPRequestLocationInformation{RequestedMeasurements: wanted},
	}
	body, err := extension.AppendPER(nil)
	if err != nil {
		x.err = fmt.Errorf("position: %w", err)
	}
	return lpp.EPDUSequence{{EPDUIdentifier: lpp.EPDUIdentifier{EPDUID: lppe.EPDUID}, EPDUBody: body}}
}
