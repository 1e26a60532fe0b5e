package assist

import (
	"math/bits"

	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/measure"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/ulp"
)

// Kind is a kind of assistance. Kinds combine into sets.
type Kind uint16

// The kinds. The first four are common to all systems.
const (
	Time Kind = 1 << iota
	Location
	Klobuchar
	NeQuick
	Navigation
	Integrity
	Acquisition
	Almanac
	UTC
	Auxiliary

	// ForComputing is what a handset needs to compute its own position.
	ForComputing = Time | Location | Klobuchar | Navigation | Integrity | Auxiliary
	// ForMeasuring is what it needs to find the signals quickly.
	ForMeasuring = Time | Acquisition | Integrity | Auxiliary

	common = Time | Location | Klobuchar | NeQuick
)

func (k Kind) has(kind Kind) bool { return k&kind != 0 }

func (k Kind) when(wanted bool) Kind {
	if wanted {
		return k
	}
	return 0
}

// Request is what to send. The zero value asks for nothing.
type Request struct {
	Common  Kind
	Systems [gnss.Systems]Kind
	// timeSystem is the one in which to give the time.
	timeSystem gnss.System
	// unwanted has a bit, from the lowest up, for each satellite whose navigation
	// model is not asked for.
	unwanted [gnss.Systems]uint64
	held     []heldModel
}

// heldModel is a navigation model that the handset says it has.
type heldModel struct {
	sat gnss.Sat
	// issue has only the bits of mask.
	issue, mask uint16
	// week and hour are of its newest model.
	week, hour int
}

// holds also checks the age, because issue numbers come round again within a day.
func (h heldModel) holds(e *gnss.Ephemeris) bool {
	const weeks, within = 1024, 4 * gnss.Hour
	if h.sat != e.Sat || h.issue != issueOfData(e)&h.mask || e.Sat.System == gnss.GLONASS {
		return false
	}
	newest := e.Sat.System.Nearest(e.Toe, gnss.Time(h.week%weeks)*gnss.Week+gnss.Time(h.hour)*gnss.Hour, weeks*gnss.Week)
	return (newest - e.Toe).Abs() <= within
}

// IsZero reports whether r asks for nothing.
func (r *Request) IsZero() bool { return r.Common == 0 && r.Systems == [gnss.Systems]Kind{} }

// Add asks for kinds, those that are a system's own for that system.
func (r *Request) Add(system gnss.System, kinds Kind) {
	r.Common |= kinds & common
	r.Systems[system] |= kinds &^ common
}

// Keep drops from r what is not in allowed.
func (r *Request) Keep(allowed *Request) {
	r.Common &= allowed.Common
	for system, kinds := range allowed.Systems {
		r.Systems[system] &= kinds
	}
}

// FromLPP reads a handset's request.
func FromLPP(asked *lpp.AGNSSRequestAssistanceData) (r Request) {
	if c := asked.GNSSCommonAssistDataReq; c != nil {
		r.readCommon(c)
	}
	for i := range asked.GNSSGenericAssistDataReq {
		g := &asked.GNSSGenericAssistDataReq[i]
		system, known := measure.System(g.GNSSID)
		if !known {
			continue
		}
		r.Add(system, Navigation.when(g.GNSSNavigationModelReq != nil)|Integrity.when(g.GNSSRealTimeIntegrityReq != nil)|
			Acquisition.when(g.GNSSAcquisitionAssistanceReq != nil)|Almanac.when(g.GNSSAlmanacReq != nil)|
			UTC.when(g.GNSSUTCModelReq != nil)|Auxiliary.when(g.GNSSAuxiliaryInformationReq != nil))
		if g.GNSSNavigationModelReq != nil {
			r.readNavigation(system, g.GNSSNavigationModelReq)
		}
	}
	return r
}

func (r *Request) readCommon(c *lpp.GNSSCommonAssistDataReq) {
	r.Common = Time.when(c.GNSSReferenceTimeReq != nil) | Location.when(c.GNSSReferenceLocationReq != nil)
	if ionosphere := c.GNSSIonosphericModelReq; ionosphere != nil { // one client names no model, and means Klobuchar
		r.Common |= NeQuick.when(ionosphere.NeQuickModelReq) | Klobuchar.when(ionosphere.KlobucharModelReq.Present || !ionosphere.NeQuickModelReq)
	}
	if c.GNSSReferenceTimeReq == nil {
		return
	}
	for _, id := range c.GNSSReferenceTimeReq.GNSSTimeReqPrefList {
		if system, known := measure.System(id); known {
			r.timeSystem = system
			return
		}
	}
}

func (r *Request) readNavigation(system gnss.System, asked *lpp.GNSSNavigationModelReq) {
	if list := asked.ReqNavList; list != nil && list.SVReqList != 0 {
		r.unwanted[system] = ^bits.Reverse64(list.SVReqList)
	}
	if stored := asked.StoredNavList; stored != nil {
		for _, s := range stored.SatListRelatedDataList {
			r.held = append(r.held, heldModel{gnss.Sat{System: system, Number: s.SVID.SatelliteID + 1}, s.IOD, 1<<11 - 1, int(stored.GNSSWeekOrDay), int(stored.GNSSToe)})
		}
	}
}

// Supported reads the kinds that a handset says it can use.
func Supported(list *lpp.AssistanceDataSupportList) (r Request) {
	c := list.GNSSCommonAssistanceDataSupport
	r.Common = Time.when(c.GNSSReferenceTimeSupport != nil) | Location.when(c.GNSSReferenceLocationSupport != nil)
	if s := c.GNSSIonosphericModelSupport; s != nil {
		r.Common |= Klobuchar.when(s.IonoModel.Has(lpp.GNSSIonosphericModelSupportIonoModelKlobuchar)) |
			NeQuick.when(s.IonoModel.Has(lpp.GNSSIonosphericModelSupportIonoModelNeQuick))
	}
	for i := range list.GNSSGenericAssistanceDataSupport {
		g := &list.GNSSGenericAssistanceDataSupport[i]
		if system, known := measure.System(g.GNSSID); known {
			r.Add(system, Navigation.when(g.GNSSNavigationModelSupport != nil)|Integrity.when(g.GNSSRealTimeIntegritySupport != nil)|
				Acquisition.when(g.GNSSAcquisitionAssistanceSupport != nil)|Almanac.when(g.GNSSAlmanacSupport != nil)|
				UTC.when(g.GNSSUTCModelSupport != nil)|Auxiliary.when(g.GNSSAuxiliaryInformationSupport != nil))
		}
	}
	return r
}

// SystemFromULP reads ULP's ganssId. GPS L1 has none.
func SystemFromULP(id uint8) (system gnss.System, known bool) {
	switch id {
	case 0:
		return gnss.Galileo, true
	case 4:
		return gnss.GLONASS, true
	case 5:
		return gnss.BeiDou, true
	}
	return 0, false
}

// FromULP reads the request in SUPL POS INIT, which may be nil.
func FromULP(asked *ulp.RequestedAssistData) (r Request) {
	if asked == nil {
		return r
	}
	r.Add(gnss.GPS, Time.when(asked.ReferenceTimeRequested)|Location.when(asked.ReferenceLocationRequested)|
		Klobuchar.when(asked.IonosphericModelRequested)|Navigation.when(asked.NavigationModelRequested)|
		Integrity.when(asked.RealTimeIntegrityRequested)|Acquisition.when(asked.AcquisitionAssistanceRequested)|
		Almanac.when(asked.AlmanacRequested)|UTC.when(asked.UTCModelRequested))
	if stored := asked.NavigationModelData; stored != nil {
		for _, s := range stored.SatInfo {
			r.held = append(r.held, heldModel{gnss.Sat{System: gnss.GPS, Number: s.SatID + 1}, uint16(s.IODE), 1<<8 - 1, int(stored.GPSWeek), int(stored.GPSToe)})
		}
	}
	more := asked.Ver2RequestedAssistDataExtension
	if more == nil {
		return r
	}
	if c := more.GANSSRequestedCommonAssistanceDataList; c != nil {
		r.Common |= Time.when(c.GANSSReferenceTime) | NeQuick.when(c.GANSSIonosphericModel) | Klobuchar.when(c.GANSSAdditionalIonosphericModelForDataID00)
	}
	for _, g := range more.GANSSRequestedGenericAssistanceDataList {
		if system, known := SystemFromULP(g.GANSSID); known {
			r.Add(system, Navigation.when(g.GANSSNavigationModelData != nil)|Integrity.when(g.GANSSRealTimeIntegrity)|
				Acquisition.when(g.GANSSReferenceMeasurementInfo)|Almanac.when(g.GANSSAlmanac)|
				UTC.when(g.GANSSUTCModel)|Auxiliary.when(g.GANSSAuxiliaryInformation))
		}
	}
	return r
}
