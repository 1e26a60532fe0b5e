// Package replay times `eslp replay` beside tshark.
package replay
