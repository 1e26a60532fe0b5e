package mlp

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/eslp/eslp/internal/xmlio"
	"github.com/eslp/eslp/internal/xmlio/pd"
)

// targets reads both ways of naming handsets: a list in msids, or runs of msid,
// each run naming one handset and followed by what is known of it.
func (r *reader) targets(body *xmlio.Element) []Target {
	var (
		targets []Target
		run     []MSID
		listed  bool // the last of targets is one of several in an msids
	)
	for e := range body.Children() {
		switch {
		case r.Err != nil:
			return nil
		case e.Name == "msid":
			run, listed = append(run, r.msid(e)), false
		case e.Name == "msids":
			targets, run = r.addRun(targets, run), nil
			before := len(targets)
			targets = r.addList(targets, e)
			listed = len(targets) > before+1
		case !isDetail(e.Name):
		case listed || len(targets)+len(run) == 0:
			r.refuse(SyntaxError, "%s must follow the one msid that it is about", e.Name)
		default:
			targets, run = r.addRun(targets, run), nil
			r.detail(e, &targets[len(targets)-1])
		}
	}
	if targets = r.addRun(targets, run); len(targets) == 0 {
		r.refuse(SyntaxError, "%s has no msid", body.Name)
	}
	return targets
}

func (r *reader) add(targets []Target, ids ...MSID) []Target {
	if len(targets) >= r.maxTargets {
		r.refuse(TooManyPositionItems, "msid: a request may name at most %d handsets", r.maxTargets)
	}
	return append(targets, Target{IDs: ids})
}

// addRun adds a run of msid. A type that repeats starts another handset: the
// agent has left out msids, and taking two numbers for one handset would give
// one caller the other's position.
func (r *reader) addRun(targets []Target, run []MSID) []Target {
	for len(run) > 0 && r.Err == nil {
		n := 1
		for n < len(run) && !slices.ContainsFunc(run[:n], func(id MSID) bool { return id.Type == run[n].Type }) {
			n++
		}
		targets, run = r.add(targets, run[:n:n]...), run[n:]
	}
	return targets
}

func (r *reader) addList(targets []Target, msids *xmlio.Element) []Target {
	before := len(targets)
	for e := range msids.Children() {
		switch {
		case r.Err != nil:
			return targets
		case e.Name == "msid":
			targets = r.add(targets, r.msid(e))
		case e.Name == "msid_range":
			targets = r.addRange(targets, e)
		case e.Name == "msid_group":
			r.refuse(ElementNotSupported, "msid_group is not supported")
		case isDetail(e.Name) && len(targets) > before:
			r.detail(e, &targets[len(targets)-1])
		}
	}
	return targets
}

func (r *reader) addRange(targets []Target, e *xmlio.Element) []Target {
	start, stop := e.Child("start_msid").Child("msid"), e.Child("stop_msid").Child("msid")
	if start == nil || stop == nil {
		r.refuse(SyntaxError, "msid_range needs an msid in each of start_msid and stop_msid")
		return targets
	}
	first, last := r.msid(start), r.msid(stop)
	low, _ := strconv.ParseUint(first.Value, 10, 64)
	high, _ := strconv.ParseUint(last.Value, 10, 64)
	if !first.Type.numeric() || first.Type != last.Type || low > high {
		r.refuse(InvalidElementValue, "msid_range must run upwards between two numbers of one type")
	}
	for n := low; n <= high && r.Err == nil; n++ {
		targets = r.add(targets, MSID{first.Type, fmt.Sprintf("%0*d", len(first.Value), n)})
	}
	return targets
}

func isDetail(name string) bool {
	switch name {
	case "gsm_net_param", "trans_id", "esrd", "esrk", "supl_support_params", "target_serving_node":
		return true
	}
	return false
}

// detail reads what an element says of a target.
func (r *reader) detail(e *xmlio.Element, t *Target) {
	switch e.Name {
	case "gsm_net_param":
		t.Cell = pd.ReadGSM(&r.Values, e)
	case "trans_id":
		t.TransID = r.text(e)
	case "esrd":
		t.ESRD = r.routingNumber(e)
	case "esrk":
		t.ESRK = r.routingNumber(e)
	case "supl_support_params":
		r.once(e, "ip_address", "shape")
		if ip := e.Child("ip_address"); ip.Text() != "" {
			t.Address = r.address(ip)
		}
		if shape := e.Child("shape"); shape != nil {
			t.Position = new(pd.ReadShape(&r.Values, shape))
		}
	}
}

func (r *reader) routingNumber(e *xmlio.Element) RoutingNumber {
	digits := strings.Clone(strings.TrimPrefix(r.text(e), "+"))
	return RoutingNumber{digits, r.choice(e, "type", "NA", "LOCAL") == "LOCAL"}
}
