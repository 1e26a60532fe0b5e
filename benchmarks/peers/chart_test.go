package peers

import (
	"fmt"
	"html"
	"math"
)

// chart draws each row's two ratios as bars.
func chart(rows []row) []byte {
	const left, top, plotWidth, rowHeight = 240.0, 64.0, 520.0, 26.0
	const decodeColour, encodeColour = "#1f6feb", "#d9822b"
	longest := 0.0
	for _, r := range rows {
		longest = max(longest, r.decode.ratio(), r.encode.ratio())
	}
	longest = 10 * math.Ceil(longest/10)
	bottom := top + rowHeight*float64(len(rows))

	var svg []byte
	add := func(format string, args ...any) { svg = fmt.Appendf(svg, format+"\n", args...) }
	add(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 800 %.0f" font-family="sans-serif" font-size="12" fill="#24292f">`, bottom+30)
	add(`<rect width="100%%" height="100%%" fill="#fff"/>`)
	add(`<text x="16" y="26" font-size="15" font-weight="bold">Times faster than the faster of Erlang/OTP and asn1c</text>`)
	add(`<text x="%.0f" y="52"><tspan fill="%s">■</tspan> decode <tspan dx="12" fill="%s">■</tspan> encode</text>`, left, decodeColour, encodeColour)
	for tick := 0.0; tick <= longest; tick += 10 {
		x := left + plotWidth*tick/longest
		add(`<path d="M%.1f %.0fV%.0f" stroke="#d0d7de"/><text x="%.1f" y="%.0f" text-anchor="middle">%.0f×</text>`, x, top, bottom, x, bottom+16, tick)
	}
	for i, r := range rows {
		y := top + rowHeight*float64(i)
		add(`<text x="%.0f" y="%.0f" text-anchor="end">%s</text>`, left-8, y+16, html.EscapeString(r.name))
		add(`<rect x="%.0f" y="%.0f" width="%.1f" height="9" fill="%s"/>`, left, y+3, plotWidth*r.decode.ratio()/longest, decodeColour)
		add(`<rect x="%.0f" y="%.0f" width="%.1f" height="9" fill="%s"/>`, left, y+13, plotWidth*r.encode.ratio()/longest, encodeColour)
	}
	add(`</svg>`)
	return svg
}
