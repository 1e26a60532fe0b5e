package position

import (
	"math"

	"github.com/eslp/eslp/geo"
)

// disagreement is how many times their joint 90% uncertainty two estimates may
// lie apart before one of them must be wrong.
const disagreement = 2

func agree(a, b geo.Fix) bool {
	return a.AsCircle().Centre.DistanceTo(b.AsCircle().Centre) <= disagreement*math.Hypot(a.Radius90(), b.Radius90())
}

// withOutline returns the 90% shape outline, with everything else from f.
func withOutline(f, outline geo.Fix) geo.Fix {
	outline.Altitude, outline.Velocity = altitude90(f), f.Velocity
	outline.Time, outline.Method, outline.Contradicted = f.Time, f.Method, f.Contradicted
	return outline
}

func withCircle(f geo.Fix, centre geo.Point, radius90 float64) geo.Fix {
	return withOutline(f, geo.Circle(centre, radius90, geo.DeliveryConfidence))
}

// covering returns f, widened about its own centre to hold other as well.
func covering(f, other geo.Fix) geo.Fix {
	own, other := f.AtConfidence(geo.DeliveryConfidence).AsCircle(), other.AtConfidence(geo.DeliveryConfidence).AsCircle()
	return withCircle(f, own.Centre, max(own.SemiMajor, own.Centre.DistanceTo(other.Centre)+other.SemiMajor))
}

// fuse joins two independent fixes by their covariances. When they lie farther
// apart than those predict, the result grows in step.
func fuse(a, b geo.Fix) geo.Fix {
	p, q := a.Covariance(), b.Covariance()
	origin := a.AsCircle().Centre
	east, north := origin.OffsetTo(b.AsCircle().Centre)

	sum := geo.Covariance{East: p.East + q.East, North: p.North + q.North, EastNorth: p.EastNorth + q.EastNorth}
	determinant := sum.East*sum.North - sum.EastNorth*sum.EastNorth
	solve := func(e, n float64) (float64, float64) {
		return (sum.North*e - sum.EastNorth*n) / determinant, (sum.East*n - sum.EastNorth*e) / determinant
	}
	pullEast, pullNorth := solve(east, north)
	centre := origin.Offset(p.East*pullEast+p.EastNorth*pullNorth, p.EastNorth*pullEast+p.North*pullNorth)

	growth := max(1, (east*pullEast+north*pullNorth)/2)
	e1, n1 := solve(q.East, q.EastNorth)
	e2, n2 := solve(q.EastNorth, q.North)
	joint := geo.Covariance{
		East:      growth * (p.East*e1 + p.EastNorth*n1),
		North:     growth * (p.EastNorth*e2 + p.North*n2),
		EastNorth: growth * (p.East*e2 + p.EastNorth*n2),
	}
	fused := withOutline(a, joint.Fix(centre))
	fused.Method = geo.MethodHybrid
	return fused
}

// altitude90 returns f's altitude at a confidence of its own, so that it can
// move to another fix.
func altitude90(f geo.Fix) geo.Altitude {
	return geo.Fix{Altitude: f.Altitude, Confidence: f.Confidence}.AtConfidence(geo.DeliveryConfidence).Altitude
}

// fuseAltitudes joins two heights at 90% confidence, of which a may be unknown.
func fuseAltitudes(a, b geo.Altitude) geo.Altitude {
	if !a.Known || a.Uncertainty == 0 {
		return b
	}
	apart, joint := math.Abs(b.Metres-a.Metres), math.Hypot(a.Uncertainty, b.Uncertainty)
	share := a.Uncertainty * a.Uncertainty / (joint * joint)
	fused := geo.Altitude{
		Known: true, Metres: a.Metres + share*(b.Metres-a.Metres),
		Uncertainty: a.Uncertainty * b.Uncertainty / joint, Confidence: geo.DeliveryConfidence,
	}
	if apart > disagreement*joint {
		fused.Uncertainty += apart * max(share, 1-share)
	}
	return fused
}
