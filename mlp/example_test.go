package mlp_test

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/mlp"
)

// campus is a Locator that puts every caller on one campus.
type campus struct{}

func (campus) Locate(_ context.Context, _ mlp.Origin, req mlp.Request) (answer mlp.Answer, _ error) {
	if req.Client != (mlp.Credentials{ID: "psap", Password: "secret"}) {
		return answer, &mlp.Error{Code: mlp.UnauthorizedApplication}
	}
	for _, target := range req.Targets {
		fix := geo.Circle(geo.Point{Lat: 51.5, Lon: -0.125}, 100, 68)
		answer.Positions = append(answer.Positions, mlp.Position{Target: target, Fix: fix})
	}
	return answer, nil
}

func Example() {
	server := httptest.NewServer(&mlp.Handler{Locator: campus{}})
	defer server.Close()

	client := mlp.Client{URL: server.URL, ID: "psap", Password: "secret"}
	position, err := client.LocateOne(context.Background(), mlp.Request{
		Targets: []mlp.Target{{IDs: []mlp.MSID{{Type: mlp.MSISDN, Value: "15551230001"}}}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fix := position.Fix
	fmt.Printf("%.3f, %.3f within %.0f m at %d%%\n", fix.Centre.Lat, fix.Centre.Lon, fix.SemiMajor, fix.Confidence)
	// Output: 51.500, -0.125 within 143 m at 90%
}

func ExampleParseRequest() {
	_, err := mlp.ParseRequest([]byte(`<svc_init><eme_lir><msid>call me</msid></eme_lir></svc_init>`))
	fmt.Println(err)
	// Output: result 105 (FORMAT ERROR): msid: MSISDN "call me" is not 1 to 16 digits
}
