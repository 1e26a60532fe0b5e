package ladder

import (
	"reflect"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/rrlp"
	"github.com/eslp/eslp/ulp"
)

func messageName(m *ulp.Message) string {
	names := []string{Init, Start, Response, PosInit, Pos, End}
	for i, name := range names {
		if !reflect.ValueOf(m).Elem().Field(i).IsNil() {
			return name
		}
	}
	return "other message"
}

func identityOf(id *ulp.SETID) ulp.Identity {
	if digits, err := ulp.DecodeBCD(id.MSISDN.Value); id.MSISDN.Present && err == nil {
		return ulp.Identity{Kind: ulp.KindMSISDN, Value: digits}
	}
	return ulp.Identity{}
}

func fixOf(p *ulp.Position) geo.Fix {
	e := p.PositionEstimate
	return geo.Fix{Shape: geo.ShapePoint, Centre: geo.PointFromCoded(e.LatitudeSign == 1, e.Latitude, e.Longitude)}
}

func describeLocationID(id *ulp.LocationID) string { return "cell " + id.Status.String() }

func lppEstimate(*lpp.Message) geo.Fix { return geo.Fix{} }

func rrlpEstimate(pdu *rrlp.PDU) geo.Fix {
	response := pdu.Component.MsrPositionRsp
	if response == nil || response.LocationInfo == nil {
		return geo.Fix{}
	}
	fix, _ := geo.ParseGAD(response.LocationInfo.PosEstimate)
	return fix
}
