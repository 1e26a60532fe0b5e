// Package alerts measures the time from an emergency alert to its notification.
package alerts
