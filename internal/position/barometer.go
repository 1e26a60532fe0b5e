package position

import (
	"cmp"
	"fmt"
	"math"

	"github.com/eslp/eslp/geo"
)

// Barometer is the reference against which a handset's pressure gives a height.
type Barometer struct {
	// ReferencePressure is in pascals or hectopascals. Zero gives no heights.
	ReferencePressure float64
	// ReferenceHeight is where that pressure holds, above the ellipsoid.
	ReferenceHeight float64
	// Temperature is that of the air there, in °C. Nil is the standard atmosphere's.
	Temperature *float64
	// Uncertainty, in pascals at 90% confidence, covers the handset's sensor and
	// the weather since the reference was set. The default is 200.
	Uncertainty float64
}

// The standard atmosphere, and the pressures that LPP can report.
const (
	lapseRate        = 0.0065 // kelvins a metre
	pressureExponent = 0.190263
	seaLevelCelsius  = 15
	zeroCelsius      = 273.15

	lowestPressure, highestPressure = 30000, 115000
)

// anyWeather gives a rough height without a reference.
var anyWeather = Barometer{ReferencePressure: 101325, Temperature: new(float64(seaLevelCelsius)), Uncertainty: 2000}

func (b Barometer) normalised() (Barometer, error) {
	given := b.ReferencePressure
	if given <= highestPressure/100 {
		b.ReferencePressure *= 100
	}
	celsius := seaLevelCelsius - lapseRate*b.ReferenceHeight
	if b.Temperature != nil {
		celsius = *b.Temperature
	}
	b.Temperature, b.Uncertainty = &celsius, cmp.Or(b.Uncertainty, 200)
	switch {
	case given != 0 && !(b.ReferencePressure >= lowestPressure && b.ReferencePressure <= highestPressure):
		return b, fmt.Errorf("barometer.reference_pressure is %g, want 300 to 1150 hPa, or the same in Pa", given)
	case !(b.ReferenceHeight >= -1000 && b.ReferenceHeight <= 9000):
		return b, fmt.Errorf("barometer.reference_height is %g, want -1000 to 9000 m", b.ReferenceHeight)
	case !(celsius >= -90 && celsius <= 60):
		return b, fmt.Errorf("barometer.temperature is %g, want -90 to 60 °C", celsius)
	case !(b.Uncertainty > 0 && b.Uncertainty <= 10000):
		return b, fmt.Errorf("barometer.uncertainty is %g, want 0 to 10000 Pa", b.Uncertainty)
	}
	return b, nil
}

// altitude is unknown without a reference or a plausible reading.
func (b *Barometer) altitude(pressure float64) geo.Altitude {
	if b.ReferencePressure == 0 || pressure < lowestPressure || pressure > highestPressure {
		return geo.Altitude{}
	}
	above := func(p float64) float64 {
		return (*b.Temperature + zeroCelsius) / lapseRate * (1 - math.Pow(p/b.ReferencePressure, pressureExponent))
	}
	const temperatureShare = 0.04 // of the height difference: about 12 K
	height := above(pressure)
	return geo.Altitude{
		Known: true, Metres: b.ReferenceHeight + height, Confidence: geo.DeliveryConfidence,
		Uncertainty: math.Hypot(above(pressure-b.Uncertainty)-height, temperatureShare*height),
	}
}
