// Package benchmarks measures the codecs through their public API. The folders
// below it measure them, and the server, against peers.
package benchmarks
