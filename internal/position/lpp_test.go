package position

import (
	"bufio"
	"encoding/hex"
	"encoding/json"
	"math"
	"os"
	"testing"
	"time"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/measure"
	"github.com/eslp/eslp/internal/refdata"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/lpp/lppe"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

func TestHandsetEstimate(t *testing.T) {
	s := newSession(t, newPositioner(t, nil))
	s.goal.QoP = geo.QoP{Horizontal: 50, Vertical: 10}
	common := s.locate(satellites(ueBased)).CommonIEsRequestLocationInformation
	if len(s.last.Send) != 1 || common.LocationInformationType != lpp.LocationInformationTypeLocationEstimatePreferred {
		t.Errorf("sent %d messages asking %v; with no ephemeris, want only a request for an estimate", len(s.last.Send), common.LocationInformationType)
	}
	if metres := geo.ScaleHorizontal.Metres(common.QoS.HorizontalAccuracy.Accuracy); metres > 50 || metres < 44 || common.QoS.ResponseTime.Time != 18 {
		t.Errorf("asked for %.0f m in %d s, want just under 50 m in 18 s", metres, common.QoS.ResponseTime.Time)
	}
	s.report(estimate(caller, 10))
	s.wantDone(geo.MethodHandset, 3)
}

func TestChoiceOfMode(t *testing.T) {
	for _, c := range []struct {
		name       string
		ephemeris  gnss.Source
		preference ulp.PrefMethod
		delay      time.Duration
		want       lpp.LocationInformationType
	}{
		{"no preference", sky, ulp.PrefMethodNoPreference, time.Minute, lpp.LocationInformationTypeLocationEstimatePreferred},
		{"prefers assisted", sky, ulp.PrefMethodAGPSSETassistedPreferred, time.Minute, lpp.LocationInformationTypeLocationMeasurementsPreferred},
		{"little time", sky, ulp.PrefMethodNoPreference, 3 * time.Second, lpp.LocationInformationTypeLocationMeasurementsPreferred},
		{"no ephemeris", nil, ulp.PrefMethodAGPSSETassistedPreferred, time.Minute, lpp.LocationInformationTypeLocationEstimatePreferred},
	} {
		s := newSession(t, newPositioner(t, c.ephemeris))
		s.goal.Deadline = noon.Add(c.delay)
		capabilities := capable(0)
		capabilities.PrefMethod = c.preference
		s.start(slp.Setup{Protocol: slp.LPP, Capabilities: capabilities, Payloads: s.encode(answer(nil, satellites(ueBased, ueAssisted).Body()))})
		if got := s.request().RequestLocationInformation().CommonIEsRequestLocationInformation.LocationInformationType; got != c.want {
			t.Errorf("%s: asked %v, want %v", c.name, got, c.want)
		}
	}
}

func TestServerComputesFromMeasurements(t *testing.T) {
	s := newSession(t, newPositioner(t, sky))
	s.locate(satellites(ueAssisted))
	data := s.sentLPP()[0].ProvideAssistanceData().AGNSSProvideAssistanceData.GNSSGenericAssistData
	if len(data) != 4 || data[0].GNSSAcquisitionAssistance == nil || data[0].GNSSNavigationModel != nil {
		t.Errorf("want acquisition assistance alone, for four systems; got %d systems", len(data))
	}
	s.report(s.measurements())
	if fix := s.wantDone(geo.MethodAssistedGNSS, 10); math.Abs(fix.Altitude.Metres-40) > 20 || !fix.Velocity.Known {
		t.Errorf("altitude %+v, velocity %+v", fix.Altitude, fix.Velocity)
	}
}

func TestMoreEpochsWhileTheyHelp(t *testing.T) {
	run := func(repeat bool) (requests int, first, last float64) {
		s := newSession(t, newPositioner(t, sky))
		s.goal.QoP.Horizontal = 3
		s.locate(satellites(ueAssisted))
		for report := s.measurements(); !s.last.Done; requests++ {
			if !repeat {
				report = s.measurements()
			}
			s.report(report)
			fix, _ := s.Best()
			if last = fix.Radius90(); requests == 0 {
				first = last
			}
		}
		return requests, first, last
	}
	if requests, first, last := run(false); requests < 3 || last >= first {
		t.Errorf("%d requests took the radius from %.1f to %.1f m", requests, first, last)
	}
	if requests, first, last := run(true); requests != 2 || last != first {
		t.Errorf("one epoch repeated: %d requests took the radius from %.1f to %.1f m", requests, first, last)
	}
}

func TestFailureTriesTheOtherModeThenTheCell(t *testing.T) {
	s := newSession(t, newPositioner(t, sky))
	s.locate(satellites(ueBased, ueAssisted))
	s.report(failure())
	if got := s.request().RequestLocationInformation().CommonIEsRequestLocationInformation.LocationInformationType; got != lpp.LocationInformationTypeLocationMeasurementsPreferred {
		t.Errorf("second request is %v", got)
	}
	s.report(failure())
	s.wantDone(geo.MethodCell, 400)
}

func TestAcknowledgesEachAndActsOnce(t *testing.T) {
	s := newSession(t, newPositioner(t, nil))
	s.start(slp.Setup{Protocol: slp.LPP, Capabilities: capable(setBased)})
	m := answer(s.sentLPP()[0].TransactionID, satellites(ueBased).Body())
	m.SequenceNumber, m.Acknowledgement = asn1per.Some[uint8](9), &lpp.Acknowledgement{AckRequested: true}
	s.receive(m)
	request := s.request()
	s.receive(m)
	if sent := s.sentLPP(); len(sent) != 1 || sent[0].Body != nil || sent[0].Acknowledgement.AckIndicator != m.SequenceNumber {
		t.Fatalf("a repeat got %d messages, want its acknowledgement alone", len(sent))
	}
	// This handset never advances its sequence number.
	m.TransactionID, m.Body = request.TransactionID, estimate(caller, 10).Body()
	s.receive(m)
	if s.wantDone(geo.MethodHandset, 3); len(s.last.Send) != 1 {
		t.Error("the last message was not acknowledged")
	}
}

func TestErrorsAndAborts(t *testing.T) {
	s := newSession(t, newPositioner(t, nil))
	s.start(slp.Setup{Protocol: slp.LPP, Capabilities: capable(standalone)})
	s.receive(answer(s.sentLPP()[0].TransactionID, wrongMessage))
	if s.request().RequestLocationInformation().AGNSSRequestLocationInformation == nil {
		t.Error("ULP's capabilities were not used when LPP's were refused")
	}
	id := s.request().TransactionID
	s.receive(answer(&lpp.TransactionID{Initiator: lpp.InitiatorTargetDevice}, capabilitiesRequest))
	if sent := s.sentLPP(); len(sent) != 1 || !sent[0].IsError() || s.last.Done {
		t.Error("a message that only a server sends did not get an Error")
	}
	abort := &lpp.Abort{CriticalExtensions: lpp.AbortCriticalExtensions{C1: &lpp.AbortCriticalExtensionsC1{AbortR9: &lpp.AbortR9IEs{}}}}
	s.receive(answer(id, &lpp.MessageBody{C1: &lpp.MessageBodyC1{Abort: abort}}))
	s.wantDone(geo.MethodCell, 400)
	if _, err := s.Receive(s.now, s.goal, [][]byte{{0xff}}); err == nil {
		t.Error("no error for a payload that does not decode")
	}
}

func TestOldHandsetIsAskedAgainInRelease9(t *testing.T) {
	s := newSession(t, newPositioner(t, nil))
	c := satellites(ueBased)
	c.SensorProvideCapabilitiesR13 = &lpp.SensorProvideCapabilitiesR13{SensorModesR13: asn1per.BitsOf(1)}
	s.locate(c)
	s.receive(answer(s.request().TransactionID, wrongMessage))
	if s.request().RequestLocationInformation().SensorRequestLocationInformationR13 != nil {
		t.Error("the refused request was repeated")
	}
	s.receive(answer(s.request().TransactionID, wrongMessage))
	s.wantDone(geo.MethodCell, 400)
}

func TestEarlyFixIsKeptWhileABetterOneComes(t *testing.T) {
	s := newSession(t, newPositioner(t, nil))
	s.goal.QoP.Horizontal = 50
	s.locate(satellites(ueBased))
	id := s.request().TransactionID
	s.receive(&lpp.Message{TransactionID: id, Body: estimate(caller.Offset(80, 0), 100).Body()})
	if fix, _ := s.Best(); s.last.Done || fix.Method != geo.MethodHandset {
		t.Fatalf("after an early fix: done %t, method %q", s.last.Done, fix.Method)
	}
	s.receive(answer(id, estimate(caller, 60).Body()))
	s.wantDone(geo.MethodHandset, 3)
}

func TestEndlessTalkerIsCutOff(t *testing.T) {
	s := newSession(t, newPositioner(t, sky))
	s.locate(satellites(ueBased))
	asking := &lpp.Message{Body: (&lpp.RequestAssistanceDataR9IEs{AGNSSRequestAssistanceData: &lpp.AGNSSRequestAssistanceData{}}).Body()}
	served := 0
	for range maxMessages {
		if s.receive(asking); len(s.last.Send) > 0 && !s.sentLPP()[0].IsError() {
			served++
		}
	}
	if served != maxAssistanceRequests || !s.last.Done {
		t.Errorf("served %d requests, done %t", served, s.last.Done)
	}
}

func TestCellTimingWiFiAndBarometer(t *testing.T) {
	c := &lpp.ProvideCapabilitiesR9IEs{
		ECIDProvideCapabilities:      &lpp.ECIDProvideCapabilities{ECIDMeasSupported: asn1per.BitsOf(0, 2, 4)},
		WLANProvideCapabilitiesR13:   &lpp.WLANProvideCapabilitiesR13{WLANModesR13: asn1per.BitsOf(1), WLANMeasSupportedR13: asn1per.BitsOf(0)},
		SensorProvideCapabilitiesR13: &lpp.SensorProvideCapabilitiesR13{SensorModesR13: asn1per.BitsOf(1)},
	}
	s := newSession(t, newPositioner(t, nil))
	if r := s.locate(c); r.ECIDRequestLocationInformation.RequestedMeasurements != asn1per.BitsOf(0, 2) ||
		r.WLANRequestLocationInformationR13 == nil || r.SensorRequestLocationInformationR13 == nil || r.AGNSSRequestLocationInformation != nil {
		t.Errorf("request: %+v", r)
	}
	s.report(&lpp.ProvideLocationInformationR9IEs{
		ECIDProvideLocationInformation: &lpp.ECIDProvideLocationInformation{ECIDSignalMeasurementInformation: &lpp.ECIDSignalMeasurementInformation{
			MeasuredResultsList: []lpp.MeasuredResultsElement{{PhysCellID: 7, UERxTxTimeDiff: asn1per.Some[uint16](37)}},
		}},
		SensorProvideLocationInformationR13: &lpp.SensorProvideLocationInformationR13{
			SensorMeasurementInformationR13: &lpp.SensorMeasurementInformationR13{UncompensatedBarometricPressureR13: asn1per.Some[uint32](100965)},
		},
	})
	// 360 Pa is 30 m in the standard atmosphere.
	if fix := s.wantDone(geo.MethodECID, 400); fix.Radius90() > 800 || fix.Pressure != 100965 || math.Abs(fix.Altitude.Metres-50) > 0.3 || fix.Altitude.Uncertainty > 3 {
		t.Errorf("radius %.0f m, pressure %g, altitude %+v", fix.Radius90(), fix.Pressure, fix.Altitude)
	}

	s = newSession(t, newPositioner(t, nil))
	s.locate(c)
	s.report(&lpp.ProvideLocationInformationR9IEs{WLANProvideLocationInformationR13: &lpp.WLANProvideLocationInformationR13{
		WLANMeasurementInformationR13: &lpp.WLANMeasurementInformationR13{WLANMeasurementListR13: []lpp.WLANMeasurementElementR13{
			{WLANAPIdentifierR13: lpp.WLANAPIdentifierR13{BSSIDR13: geo.MAC{2, 0, 0, 0, 0, 1}}, RSSIR13: asn1per.Some[int16](-60)},
		}},
	}})
	s.wantDone(geo.MethodWiFi, 20)
}

func TestWiFiOverLPPe(t *testing.T) {
	s := newSession(t, newPositioner(t, nil))
	capabilities := capable(0)
	capabilities.PosProtocol.Ver2PosProtocolExtension = &ulp.Ver2PosProtocolExtension{LPP: true, Lppe: asn1per.Some(true)}
	s.start(slp.Setup{Protocol: slp.LPP, Capabilities: capabilities, Payloads: s.encode(answer(nil, (&lpp.ProvideCapabilitiesR9IEs{}).Body()))})
	epdus := s.request().RequestLocationInformation().EPDURequestLocationInformation
	var extension lppe.MessageExtension
	if err := extension.UnmarshalPER(epdus[0].EPDUBody); err != nil || extension.MessageExtensionBody.RequestLocationInformation.WLANAPRequestLocationInformation == nil {
		t.Fatalf("no LPPe request for Wi-Fi: %v", err)
	}
	if err := extension.UnmarshalJSON([]byte(`{"lppeCompatibilityLevel":0,"lppeVersion":{"majorVersion":1,"minorVersion":0},"lppeMode":"normal",
		"messageExtensionBody":{"provideLocationInformation":{"wlan-ap-ProvideLocationInformastion":{"wlan-AP-CombinedLocationInformation":[
		{"servingFlag":false,"wlan-AP-LocationInformation":{"apMACAddress":{"apMacAddress":"020000000001"},"apSignalStrength":-55}}]}}}}`)); err != nil {
		t.Fatal(err)
	}
	epdus[0].EPDUBody = s.encode(&extension)[0]
	s.report(&lpp.ProvideLocationInformationR9IEs{EPDUProvideLocationInformation: epdus})
	s.wantDone(geo.MethodWiFi, 20)
}

func TestOTDOA(t *testing.T) {
	s := newSession(t, newPositioner(t, nil))
	if s.locate(&lpp.ProvideCapabilitiesR9IEs{OTDOAProvideCapabilities: &lpp.OTDOAProvideCapabilities{OTDOAMode: asn1per.BitsOf(0)}}).OTDOARequestLocationInformation == nil {
		t.Fatal("OTDOA was not asked for")
	}
	const ts = geo.SpeedOfLight / 30.72e6
	sites := map[uint16]geo.Point{8: {Lat: -33.9, Lon: 151.215}, 9: {Lat: -33.887, Lon: 151.2}, 10: {Lat: -33.908, Lon: 151.19}}
	measured := &lpp.OTDOASignalMeasurementInformation{PhysCellIDRef: 7}
	for _, n := range s.sentLPP()[0].ProvideAssistanceData().OTDOAProvideAssistanceData.OTDOANeighbourCellInfo[0] {
		rstd := (caller.DistanceTo(sites[n.PhysCellID]) - caller.DistanceTo(mast)) / ts
		if math.Abs(rstd/3-(float64(n.ExpectedRSTD)-8192)) > float64(n.ExpectedRSTDUncertainty) || (n.PRSInfo != nil) != (n.PhysCellID == 9) {
			t.Errorf("%.0f Ts against the assistance %+v", rstd, n)
		}
		measured.NeighbourMeasurementList = append(measured.NeighbourMeasurementList, lpp.NeighbourMeasurementElement{PhysCellIDNeighbour: n.PhysCellID, RSTD: uint16(6356 + rstd)})
	}
	s.report(&lpp.ProvideLocationInformationR9IEs{OTDOAProvideLocationInformation: &lpp.OTDOAProvideLocationInformation{OTDOASignalMeasurementInformation: measured}})
	s.wantDone(geo.MethodOTDOA, 30)
}

func TestUnaskedAssistanceIsOnlyWhatTheHandsetReads(t *testing.T) {
	s := newSession(t, newPositioner(t, sky))
	c := satellites(ueBased)
	c.AGNSSProvideCapabilities.AssistanceDataSupportList = &lpp.AssistanceDataSupportList{
		GNSSGenericAssistanceDataSupport: []lpp.GNSSGenericAssistDataSupportElement{{GNSSID: measure.ID(gnss.Galileo), GNSSNavigationModelSupport: &lpp.GNSSNavigationModelSupport{}}},
	}
	s.locate(c)
	data := s.sentLPP()[0].ProvideAssistanceData().AGNSSProvideAssistanceData
	if all := data.GNSSGenericAssistData; data.GNSSCommonAssistData != nil || len(all) != 1 || all[0].GNSSID != measure.ID(gnss.Galileo) {
		t.Errorf("got %+v", data)
	}
}

func recordedPDU(t *testing.T, name string) *ulp.PDU {
	file := must(os.Open(refdata.Path(t, "vectors", "real.jsonl")))(t)
	defer file.Close()
	lines := bufio.NewScanner(file)
	for lines.Buffer(nil, 1<<20); lines.Scan(); {
		var vector struct{ Name, Hex string }
		pdu := new(ulp.PDU)
		if json.Unmarshal(lines.Bytes(), &vector) == nil && vector.Name == name && pdu.UnmarshalPER(must(hex.DecodeString(vector.Hex))(t)) == nil {
			return pdu
		}
	}
	t.Fatalf("no vector %s", name)
	return nil
}

func TestClientThatWantsEverythingInTheFirstPayload(t *testing.T) {
	init := recordedPDU(t, "google-posinit").Message.SUPLPOSINIT
	s := &session{TB: t, Dialogue: newPositioner(t, sky).Begin(), now: noon}
	s.Offer(noon, init.Position.Fix(), slp.FromHandset)
	s.start(slp.Setup{Protocol: slp.LPP, Capabilities: &init.SETCapabilities, Assistance: init.RequestedAssistData, Payloads: init.SUPLPOS.PosPayLoad.Ver2PosPayLoadExtension.LPPPayload})
	first := s.sentLPP()[0]
	data := first.ProvideAssistanceData().AGNSSProvideAssistanceData
	common, systems := data.GNSSCommonAssistData, data.GNSSGenericAssistData
	if !first.EndTransaction || first.TransactionID.TransactionNumber != 4 || common.GNSSReferenceTime == nil || common.GNSSIonosphericModel.KlobucharModel == nil ||
		len(systems) != 3 || systems[0].GNSSNavigationModel == nil || systems[2].GNSSAuxiliaryInformation == nil {
		t.Errorf("first payload: %+v", data)
	}
	goodbye := recordedPDU(t, "google-pos").Message.SUPLPOS.PosPayLoad.Ver2PosPayLoadExtension.LPPPayload
	if turn := must(s.Receive(noon, s.goal, goodbye))(t); !turn.Done {
		t.Error("the empty report did not end the exchange")
	}
	if fix, ok := s.Best(); ok {
		t.Errorf("the position given to choose assistance became the answer: %+v", fix)
	}
}

func FuzzDialogue(f *testing.F) {
	p := newPositioner(f, sky)
	seed := newSession(f, p)
	for _, payload := range seed.encode(answer(nil, seed.measurements().Body()), answer(nil, estimate(caller, 5).Body()), answer(nil, satellites(ueBased).Body())) {
		f.Add(payload, true)
	}
	f.Add(seed.encode(response(seed.rrlpMeasurements()))[0], false)
	f.Fuzz(func(t *testing.T, payload []byte, isLPP bool) {
		s := newSession(t, p)
		s.start(slp.Setup{Protocol: map[bool]slp.Protocol{true: slp.LPP, false: slp.RRLP}[isLPP], Capabilities: capable(setAssisted)})
		_, _ = s.Receive(noon, s.goal, [][]byte{payload, payload})
		if fix, ok := s.Best(); !ok || !fix.Valid() || !(fix.Radius90() > 0) {
			t.Errorf("the cell's fix became %+v", fix)
		}
	})
}

func BenchmarkSession(b *testing.B) {
	for name, ephemeris := range map[string]gnss.Source{"plain": nil, "assisted": sky} {
		b.Run(name, func(b *testing.B) {
			p := newPositioner(b, ephemeris)
			seed := newSession(b, p)
			capabilities, report := seed.encode(answer(nil, satellites(ueBased).Body())), seed.encode(answer(nil, estimate(caller, 5).Body()))
			b.ReportAllocs()
			for b.Loop() {
				s := newSession(b, p)
				_, _ = s.Start(noon, s.goal, slp.Setup{Protocol: slp.LPP, Capabilities: capable(setBased)})
				_, _ = s.Receive(noon, s.goal, capabilities)
				if turn, err := s.Receive(noon, s.goal, report); err != nil || !turn.Done {
					b.Fatal(turn, err)
				}
			}
		})
	}
}

func TestAnInterimReportIsAnsweredSoThatTheHandsetGoesOn(t *testing.T) {
	s := newSession(t, newPositioner(t, nil))
	s.locate(satellites(ueBased))
	id := s.request().TransactionID
	s.receive(&lpp.Message{TransactionID: id, Body: new(lpp.ProvideLocationInformationR9IEs).Body()})
	if sent := s.sentLPP(); s.last.Done || len(sent) != 1 || sent[0].Acknowledgement == nil || sent[0].Body != nil {
		t.Fatalf("done %t, sent %+v", s.last.Done, sent)
	}
	final := estimate(caller, 10)
	final.CommonIEsProvideLocationInformation.LocationTimestampR13 = asn1per.NewUTCTime(time.Unix(1e9, 0))
	s.receive(answer(id, final.Body()))
	if s.wantDone(geo.MethodHandset, 3); !s.Dialogue.(*dialogue).satisfied() {
		t.Error("the handset's wrong clock cost its fix")
	}
}
