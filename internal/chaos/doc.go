// Package chaos puts real processes on loopback through crashes, the loss of a
// node, overload and a long run. Its tests need the machine to themselves, so
// they run only with -chaos=short or -chaos=full: see `make chaos`.
package chaos
