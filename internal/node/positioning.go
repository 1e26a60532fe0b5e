package node

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"time"

	"github.com/eslp/eslp/internal/admin"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/feed"
	"github.com/eslp/eslp/internal/position"
	"github.com/eslp/eslp/internal/radio"
)

// positioning is the positioner and the data that it works from.
type positioning struct {
	lists      radio.Lists
	feed       *feed.Store
	positioner *position.Positioner
	log        *slog.Logger
	// listsFault is why the last reload left the older lists in use.
	listsFault atomic.Pointer[error]
	hasGNSS    atomic.Bool
}

func loadPositioning(c config.Config, ephemeris gnss.Source, logger *slog.Logger) (p *positioning, err error) {
	p = &positioning{log: logger}
	if err := p.loadLists(c); err != nil {
		return nil, err
	}
	if p.feed, err = feed.New(p.feedConfig(c.GNSS)); err != nil {
		return nil, fmt.Errorf("gnss: %w", err)
	}
	if ephemeris == nil {
		ephemeris = p.feed
	}
	p.positioner, err = position.New(position.Config{Radio: &p.lists, Ephemeris: ephemeris, Barometer: position.Barometer(c.Barometer)})
	return p, err
}

func (p *positioning) feedConfig(c config.GNSS) feed.Config {
	p.hasGNSS.Store(len(c.Nav)+len(c.NTRIP) > 0)
	return feed.Config{Nav: config.Strings(c.Nav), NTRIP: c.NTRIP, Start: c.Start, Logger: p.log}
}

func (p *positioning) loadLists(c config.Config) error {
	reports, err := p.lists.Load(radio.Files{Cells: config.Strings(c.Cells), AccessPoints: config.Strings(c.WiFi)})
	p.listsFault.Store(&err)
	for _, r := range reports {
		r.Log(p.log)
	}
	return err
}

func (p *positioning) run(ctx context.Context) { p.feed.Run(ctx) }

func (p *positioning) reload(c config.Config) error {
	var problems config.Problems
	problems.Add("cells and wifi", p.loadLists(c))
	problems.Add("gnss", p.feed.Reload(p.feedConfig(c.GNSS)))
	problems.Add("barometer", p.positioner.SetBarometer(position.Barometer(c.Barometer)))
	debug.FreeOSMemory() // a national cell list was in memory twice
	return problems.Err()
}

func (p *positioning) health(now time.Time) []admin.Status {
	cells, accessPoints := p.lists.Counts()
	parts := []admin.Status{
		admin.StatusOf("radio lists", *p.listsFault.Load(), fmt.Sprintf("%d cells, %d access points", cells, accessPoints)),
	}
	if !p.hasGNSS.Load() {
		return parts
	}
	status, known := p.feed.Status(now), false
	for _, s := range status.Systems {
		if s.Known {
			known = true
			parts = append(parts, admin.Status{
				Name: "ephemeris " + s.System.String(), OK: s.Usable > 0,
				Detail: fmt.Sprintf("%d satellites usable, %d unhealthy, age %s", s.Usable, s.Unhealthy, s.Age.Round(time.Minute)),
			})
		}
	}
	if !known {
		parts = append(parts, admin.Status{Name: "ephemeris", Detail: "none has arrived"})
	}
	for i, s := range status.Streams {
		parts = append(parts, admin.Status{Name: fmt.Sprintf("ntrip %d", i+1), OK: s.Connected, Detail: s.Name})
	}
	return parts
}

func (p *positioning) read(r admin.Readings) {
	cells, accessPoints := p.lists.Counts()
	for list, count := range map[string]int{"cells": cells, "wifi": accessPoints} {
		r.Gauge("radio_list_entries", "Cells and access points in use.", float64(count), admin.Labels{"list": list})
	}
	for _, s := range p.feed.Status(time.Now()).Systems {
		if s.Known {
			system := admin.Labels{"system": strings.ToLower(s.System.String())}
			r.Gauge("ephemeris_age_seconds", "Age of a system's newest ephemeris.", s.Age.Seconds(), system)
			r.Gauge("ephemeris_satellites", "Satellites whose ephemeris is current and healthy.", float64(s.Usable), system)
		}
	}
}
