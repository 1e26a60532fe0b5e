// Package slp runs the sessions of a SUPL location platform.
//
// An [Engine] takes requests from agents ([Engine.Locate]) and connections from
// handsets ([Engine.ServeConn]). What it needs from the rest of a platform it
// declares as interfaces: a [Positioner], a [Bearer] for SUPL INIT, and
// optionally a [Store], a [Visited] network, a [Cluster] and an [Observer].
//
// Each request is answered once, by its deadline, with the best position there
// is by then. What an unverified handset claims of itself neither reads nor
// changes anyone's stored position.
package slp
