// Package e2e holds the tests that run the eslp binary as an operator would.
package e2e
