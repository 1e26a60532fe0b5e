FUZZTIME ?= 5m
FUZZJOBS ?= $(shell getconf _NPROCESSORS_ONLN)
FUZZDIRS ?= .

.PHONY: fuzz

fuzz: ## run each fuzz target under FUZZDIRS for FUZZTIME, FUZZJOBS at a time
	@grep -rE --include='*_test.go' '^func Fuzz' $(FUZZDIRS) | sed -E 's|/[^/]*:func (Fuzz[A-Za-z0-9]*).*| \1|' | \
		xargs -P $(FUZZJOBS) -L 1 sh -c 'out=$$(go test ./$$0 -run "^$$" -fuzz "^$$1$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 10x -parallel 1 2>&1) \
			&& echo "ok   $$0 $$1 $$(echo "$$out" | grep -o "execs: [0-9]*" | tail -1)" || { echo "FAIL $$0 $$1"; echo "$$out" | tail -30; exit 1; }'
