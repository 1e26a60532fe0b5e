package slp

// Outcomes returns every Outcome.
func Outcomes() []Outcome {
	return []Outcome{
		OutcomeLocated, OutcomeURI, OutcomeUnreachable, OutcomeNoPosition,
		OutcomeDenied, OutcomeOverloaded, OutcomeCancelled, OutcomeFailed,
	}
}
