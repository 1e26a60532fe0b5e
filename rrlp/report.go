package rrlp

import "github.com/eslp/eslp/geo"

// Fix returns the handset's own estimate. It is the zero Fix, with no error, if
// the handset gave none. A velocity that cannot be read is left unknown.
func (r *MsrPositionRsp) Fix() (geo.Fix, error) {
	var shape, velocity []byte
	if r.LocationInfo != nil {
		shape = r.LocationInfo.PosEstimate
	}
	if ext := r.Rel7MsrPositionRspExtension; ext != nil {
		if velocity = ext.VelEstimate; ext.GANSSLocationInfo != nil {
			shape = ext.GANSSLocationInfo.PosEstimate
		}
	}
	if len(shape) == 0 {
		return geo.Fix{}, nil
	}
	f, err := geo.ParseGAD(shape)
	if err != nil {
		return geo.Fix{}, err
	}
	if len(velocity) > 0 {
		f.Velocity, _ = geo.ParseVelocity(velocity)
	}
	f.Method = geo.MethodGNSS
	return f, nil
}

// NewLocationInfo returns f as a handset reports it, or nil if f has no position.
func NewLocationInfo(f geo.Fix) *LocationInfo {
	const noFrame = 65535 // frame numbers end at 42431
	if !f.Valid() {
		return nil
	}
	if f.Shape == geo.ShapePolygon {
		f = f.AsEllipse() // the field holds only 20 octets
	}
	info := &LocationInfo{RefFrame: noFrame, PosEstimate: f.AppendGAD(nil)}
	if f.Altitude.Known {
		info.FixType = 1
	}
	return info
}
