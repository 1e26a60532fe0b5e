package sim

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/gnss"
	"github.com/eslp/eslp/internal/gnss/gnsstest"
)

var noon = time.Date(2026, 3, 4, 12, 0, 0, 0, time.UTC)

func TestSkyCoversTheEarthAtAnyTime(t *testing.T) {
	sky := NewSky(noon)
	for i := range 50 {
		now, at := noon.Add(time.Duration(i)*199*time.Minute), geo.Point{Lat: float64(i*37%180 - 90), Lon: float64(i*101%360 - 180)}
		receiver := sky.Receiver(at, 0)
		all, err := receiver.LPP(now)
		if err != nil || len(all.GNSSMeasurementList) != 4 {
			t.Fatalf("%v at %v: %v", at, now, err)
		}
		if gps, _ := receiver.RRLP(now); len(gps.GPSMsrSetList[0].GPSMsrList) < 5 {
			t.Errorf("%v at %v: fewer than five GPS satellites", at, now)
		}
	}
}

func TestOrbitsRunOnAcrossTheWeeksEnd(t *testing.T) {
	const sunday = 2400 * gnss.Week
	after := Broadcast(sunday + issueInterval).Ephemerides
	for i, e := range Broadcast(sunday - issueInterval).Ephemerides {
		if apart := e.State(sunday).Position.Plus(-1, after[i].State(sunday).Position).Norm(); apart > 500 {
			t.Errorf("%v jumps by %.0f m", e.Sat, apart)
		}
	}
}

func TestPlay(t *testing.T) {
	receiver, path := NewSky(noon).Receiver(geo.Point{}, 0), filepath.Join(t.TempDir(), "rover.obs")
	recorded := []gnss.Epoch{receiver(noon), receiver(noon.Add(time.Second))}
	for _, epochs := range [][]gnss.Epoch{nil, recorded} {
		if _, err := Play(path); err == nil {
			t.Error("played a missing or empty file")
		}
		if err := os.WriteFile(path, []byte(gnsstest.Observations(3, epochs)), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	player, err := Play(path)
	if err != nil {
		t.Fatal(err)
	}
	for i := range 3 {
		if got, want := player(time.Now()), recorded[i%2]; got.Time != want.Time || len(got.Measurements) != len(want.Measurements) {
			t.Errorf("epoch %d is at %v", i, got.Time.UTC())
		}
	}
}
