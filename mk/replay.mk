.PHONY: bench-replay

bench-replay: ## time eslp replay beside tshark on 100,000 PDUs, and measure its memory
	CI=true go test -run '^$$' -bench . -benchtime 1x ./benchmarks/replay
