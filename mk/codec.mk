.PHONY: bench bench-peers

bench: ## time the codecs
	go test -run '^$$' -bench . ./benchmarks

bench-peers: ## time the codecs beside Erlang/OTP's and asn1c's; CHART=file also draws them
	CI=true go test -run '^$$' -bench Peers -benchtime 1x -timeout 20m ./benchmarks/peers -chart '$(if $(CHART),$(abspath $(CHART)))'
