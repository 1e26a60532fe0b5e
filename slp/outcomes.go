package slp

// Outcomes returns every Outcome.
func Outcomes() []Outcome {
	return []Outcome{
		OutcomeLocated, OutcomeURI, OutcomeAccepted, OutcomeUnreachable, OutcomeNoPosition,
		OutcomeDenied, OutcomeOverloaded, OutcomeCancelled, OutcomeFailed,
	}
}
