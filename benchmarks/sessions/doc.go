// Package sessions measures what waiting sessions cost a real server process.
package sessions
