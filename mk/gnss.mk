.PHONY: scores bench-position

scores: ## score positions against the reference data; PLOT=file also draws the errors
	CI=true go test -count 1 -v -run 'TestSolveScores' ./cmd/eslp -error-plot '$(if $(PLOT),$(abspath $(PLOT)))'
	CI=true go test -count 1 -v -run 'TestScore' ./internal/radio

bench-position: ## time a fix beside RTKLIB, a session's dialogue, and loading 5 million cells
	CI=true go test -run '^$$' -bench SolveBesideRTKLIB -benchtime 3x ./cmd/eslp
	go test -run '^$$' -bench Session ./internal/position
	go test -run '^$$' -bench LoadCells -benchtime 1x ./internal/radio
