.PHONY: bench-sessions

bench-sessions: ## measure whole sessions beside a bare server, and what waiting sessions cost
	go run ./cmd/eslp load --floor --duration 15s
	go test -run '^$$' -bench . -benchtime 1x ./benchmarks/sessions
