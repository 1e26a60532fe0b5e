package slp_test

import (
	"testing"
	"time"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/slp"
	"github.com/eslp/eslp/ulp"
)

// onTwoNodes begins with Alice located, through the first.
func onTwoNodes(t *testing.T, test func(t *testing.T, first, second *world)) {
	store := slp.NewMemoryStore()
	shared := func(c *slp.Config) { c.Store = store }
	inWorld(t, func(t *testing.T, first *world) {
		second := newWorld(t, shared)
		defer second.Close()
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
		second.alicesPhone()
		second.locate(slp.Request{Target: slp.Target{ID: alice, Address: otherAddress}}).wantAt(t, here)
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
		first.locate(with(byAddress, slp.Last)).wantError(t, slp.ErrNoPosition)
	})
}

func TestALocationURIDoesNotPageAReassignedAddress(t *testing.T) {
	onTwoNodes(t, func(t *testing.T, first, second *world) {
		uri, _, err := first.IssueURI(t.Context(), forAlice)
		check(t, err)
		for _, c := range []struct {
			holder ulp.Identity
			paged  bool
		}{{ulp.Identity{Kind: ulp.KindIMSI, Value: "001010000000001"}, true}, {bob, false}} {
			time.Sleep(time.Second)
			second.locate(slp.Request{Target: slp.Target{ID: c.holder, Address: aliceAddress}})
			if got := first.dereference(uri, slp.Current).Target; got.Address.IsValid() != c.paged {
				t.Errorf("with the address given to %v, the target was %+v", c.holder, got)
			}
		}
	})
}
