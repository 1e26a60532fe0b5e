// Package mlp speaks the OMA Mobile Location Protocol, versions 3.1 to 3.5,
// over HTTP: the emergency and standard location immediate services, and
// emergency location reports.
//
// [Handler] reads requests, passes them to a [Locator], and answers in the
// version that was asked. [Client] is the agent's side. Positions are written
// in WGS 84 with their uncertainty at 90% confidence.
//
// Input may be in any common encoding, with or without a DOCTYPE. No DTD is
// ever fetched, and no entity is expanded.
package mlp
