// Package geo holds the vocabulary of location: points on the WGS 84
// ellipsoid, fixes with their uncertainty and confidence, the codings of
// 3GPP TS 23.032, cell and access point identities, and what a handset reports
// about the radios around it.
//
// Angles are in degrees, bearings run clockwise from north, lengths are in
// metres and heights are above the ellipsoid.
package geo
