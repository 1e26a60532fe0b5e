package slp_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

// sharedStore tells every node of each assignment.
type sharedStore struct {
	slp.Store
	nodes []*world
}

func (s *sharedStore) SaveAssignment(a slp.Assignment) {
	for _, node := range s.nodes {
		node.Learn([]slp.Assignment{a})
	}
}

// onTwoNodes begins with Alice located, through the first.
func onTwoNodes(t *testing.T, test func(t *testing.T, first, second *world)) {
	store := &sharedStore{Store: slp.NewMemoryStore()}
	shared := func(c *slp.Config) { c.Store = store }
	inWorld(t, func(t *testing.T, first *world) {
		second := newWorld(t, shared)
		defer second.Close()
		store.nodes = []*world{first, second}
		first.alicesPhone()
		first.locate(forAlice).wantAt(t, here)
		time.Sleep(time.Second)
		test(t, first, second)
	}, shared)
}

// claimAlice starts a session from elsewhere, which her stored position would satisfy.
func claimAlice(t *testing.T, w *world, peer slp.Peer, want geo.Point) {
	t.Helper()
	phone := w.newPhone(alice, elsewhere, peer)
	phone.QoP = geo.QoP{Horizontal: 10_000, MaxAge: time.Hour}
	startsAt(t, phone, want)
}

func TestABindingMadeOnAnotherNodeVerifies(t *testing.T) {
	onTwoNodes(t, func(t *testing.T, _, second *world) {
		claimAlice(t, second, from(otherAddress), elsewhere)
		claimAlice(t, second, from(aliceAddress), here)
	})
}

func TestAReassignmentEndsTheBindingOnEveryNode(t *testing.T) {
	for name, successor := range map[string]ulp.Identity{"by number": bob, "by IMSI": {Kind: ulp.KindIMSI, Value: "001010000000002"}} {
		t.Run(name, func(t *testing.T) {
			onTwoNodes(t, func(t *testing.T, first, second *world) {
				second.locate(slp.Request{Target: slp.Target{ID: successor, Address: aliceAddress}})
				startsAt(t, first.newPhone(alice, elsewhere, from(aliceAddress)), elsewhere)
				first.locate(slp.Request{Target: slp.Target{ID: alice}, Type: slp.Last}).wantAt(t, here)
				claimAlice(t, first, from(aliceAddress), elsewhere)
			})
		})
	}
}

func TestAMoveEndsTheBindingOnEveryNode(t *testing.T) {
	onTwoNodes(t, func(t *testing.T, first, second *world) {
		second.locate(slp.Request{Target: slp.Target{ID: alice, Address: otherAddress}}).wantError(t, slp.ErrUnreachable)
		claimAlice(t, first, from(aliceAddress), elsewhere)
		claimAlice(t, first, from(otherAddress), here)
	})
}

func TestAReassignmentHidesTheAddressesLastFixOnEveryNode(t *testing.T) {
	onTwoNodes(t, func(t *testing.T, first, second *world) {
		byAddress := slp.Request{Target: slp.Target{Address: aliceAddress}}
		first.locate(byAddress).wantAt(t, here)
		second.locate(with(byAddress, slp.Last)).wantAt(t, here)
		time.Sleep(time.Second)
		second.locate(slp.Request{Target: slp.Target{ID: bob, Address: aliceAddress}})
		first.locate(forAlice)
		first.locate(with(byAddress, slp.Last)).wantError(t, slp.ErrNoPosition)
	})
}

func TestALocationURIFollowsItsSubscriber(t *testing.T) {
	onTwoNodes(t, func(t *testing.T, first, second *world) {
		uri, _, err := first.IssueURI(t.Context(), forAlice)
		check(t, err)
		for _, c := range []struct {
			said  slp.Target
			paged netip.Addr
		}{
			{slp.Target{ID: ulp.Identity{Kind: ulp.KindIMSI, Value: "001010000000001"}, Address: aliceAddress}, aliceAddress},
			{slp.Target{ID: ulp.Identity{Kind: ulp.KindMSISDN, Value: "0" + alice.Value[1:]}, Address: aliceAddress}, aliceAddress},
			{slp.Target{ID: bob, Address: aliceAddress}, netip.Addr{}},
			{slp.Target{ID: ulp.Identity{Kind: ulp.KindIMSI, Value: "001010000000002"}, Address: aliceAddress}, netip.Addr{}},
			{slp.Target{ID: alice, Address: otherAddress}, otherAddress},
			{slp.Target{ID: ulp.Identity{Kind: ulp.KindMDN, Value: bob.Value}, Address: otherAddress}, netip.Addr{}},
			{forAlice.Target, aliceAddress},
			{slp.Target{ID: ulp.Identity{Kind: ulp.KindMSISDN, Value: "0000000"}, Address: aliceAddress}, netip.Addr{}},
		} {
			time.Sleep(time.Second)
			second.locate(slp.Request{Target: c.said})
			if got := first.dereference(uri, slp.Current).Target.Address; got != c.paged {
				t.Errorf("after a request for %v: paged %v, want %v", c.said, got, c.paged)
			}
		}
	})
}

func TestAssignmentsMayArriveInAnyOrder(t *testing.T) {
	for _, order := range [][]int{{0, 1, 2}, {2, 1, 0}, {1, 2, 0}} {
		inWorld(t, func(t *testing.T, w *world) {
			said := []slp.Target{{ID: alice, Address: otherAddress}, {ID: bob, Address: aliceAddress}, forAlice.Target}
			for _, i := range order {
				w.Learn([]slp.Assignment{{Address: said[i].Address, ID: said[i].ID, Time: time.Now().Add(time.Duration(i-3) * time.Second)}})
			}
			for _, claim := range said {
				startsAt(t, w.newPhone(claim.ID, here, from(claim.Address)), here)
				if verified := latest(w, &w.reports).Verified; verified != (claim == forAlice.Target) {
					t.Errorf("in order %v, %v is verified: %v", order, claim, verified)
				}
			}
		})
	}
}
