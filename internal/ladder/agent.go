package ladder

import (
	"fmt"
	"strings"

	"github.com/eslp/eslp/mlp"
)

// DescribeRequest says whom an agent asked for, and how well. It leaves out the password.
func DescribeRequest(req mlp.Request) string {
	var parts []string
	if len(req.Targets) > 0 && len(req.Targets[0].IDs) > 0 {
		parts = append(parts, req.Targets[0].IDs[0].Value)
	}
	if others := len(req.Targets) - 1; others > 0 {
		parts = append(parts, Count(others, "other target"))
	}
	if req.QoP.Horizontal > 0 {
		parts = append(parts, fmt.Sprintf("wants %.0f m", req.QoP.Horizontal))
	}
	if req.QoP.Delay > 0 {
		parts = append(parts, "within "+req.QoP.Delay.String())
	}
	if req.Type != "" && req.Type != mlp.Current {
		parts = append(parts, string(req.Type))
	}
	return strings.Join(parts, ", ")
}

// DescribePosition says what an agent was told of one target.
func DescribePosition(p mlp.Position) string {
	switch {
	case p.Err != nil:
		return p.Err.Error()
	case p.URI != "":
		return p.URI
	case p.Unverified:
		return DescribeFix(p.Fix) + "; identity unverified"
	}
	return DescribeFix(p.Fix)
}
