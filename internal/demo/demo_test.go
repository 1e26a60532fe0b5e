package demo

import (
	"strings"
	"testing"
)

// Each flow checks its own ending. Here its ladder must also have no finding that is not its point.
func TestEveryFlowEndsAsItsStorySays(t *testing.T) {
	for _, flow := range Flows() {
		t.Run(flow.Name, func(t *testing.T) {
			t.Parallel()
			var out strings.Builder
			if err := flow.Play(t.Context(), &out); err != nil {
				t.Fatalf("%v\n%s", err, &out)
			}
			text := out.String()
			if !strings.Contains(text, "SUPL") || !strings.Contains(text, "Answer:") {
				t.Errorf("no ladder or no answer:\n%s", text)
			}
			if strings.Contains(text, "Finding:") != (flow.Name == "wrong-hash") {
				t.Errorf("wrong findings:\n%s", text)
			}
		})
	}
}
