// Package lru is a map that remembers the order in which its keys were last put.
package lru

import "container/list"

// Map is empty and ready at its zero value. It is not for concurrent use, and
// its owner decides when the oldest entry goes.
type Map[K comparable, V any] struct {
	elements map[K]*list.Element
	order    list.List
}

type entry[K, V any] struct {
	key   K
	value V
}

// Len returns the number of entries.
func (m *Map[K, V]) Len() int { return len(m.elements) }

// Get returns a key's value, and leaves the order as it is.
func (m *Map[K, V]) Get(key K) (value V, ok bool) {
	if e, ok := m.elements[key]; ok {
		return e.Value.(*entry[K, V]).value, true
	}
	return value, false
}

// Put sets a key's value, and makes it the newest.
func (m *Map[K, V]) Put(key K, value V) {
	if e, ok := m.elements[key]; ok {
		e.Value.(*entry[K, V]).value = value
		m.order.MoveToBack(e)
		return
	}
	if m.elements == nil {
		m.elements = map[K]*list.Element{}
	}
	m.elements[key] = m.order.PushBack(&entry[K, V]{key, value})
}

// Delete removes a key, if it is there.
func (m *Map[K, V]) Delete(key K) {
	if e, ok := m.elements[key]; ok {
		m.order.Remove(e)
		delete(m.elements, key)
	}
}

// Oldest returns the entry that was put longest ago.
func (m *Map[K, V]) Oldest() (key K, value V, ok bool) {
	if e := m.order.Front(); e != nil {
		oldest := e.Value.(*entry[K, V])
		return oldest.key, oldest.value, true
	}
	return key, value, false
}

// Trim removes the oldest entries until at most size remain.
func (m *Map[K, V]) Trim(size int) {
	for m.Len() > size {
		key, _, _ := m.Oldest()
		m.Delete(key)
	}
}
