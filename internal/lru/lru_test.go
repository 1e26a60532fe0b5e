package lru

import "testing"

func TestOldestIsTheKeyPutLongestAgo(t *testing.T) {
	var m Map[string, int]
	for i, key := range []string{"a", "b", "c", "a", "d"} {
		m.Put(key, i)
	}
	m.Delete("b")
	if value, _ := m.Get("c"); value != 2 {
		t.Errorf("c is %d", value)
	}
	m.Trim(2)
	if key, value, _ := m.Oldest(); key != "a" || value != 3 || m.Len() != 2 {
		t.Errorf("the oldest of %d is %s=%d, want a=3 of 2", m.Len(), key, value)
	}
	m.Trim(0)
	if _, _, ok := m.Oldest(); ok {
		t.Error("an empty map has an oldest entry")
	}
}
