package slp

// NewMemoryStore lets tests give several engines one Store.
func NewMemoryStore() Store { return newMemoryStore(100) }
