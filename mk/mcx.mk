.PHONY: bench-alerts

bench-alerts: ## time an emergency alert to its notification, with 1,000 and 10,000 users
	go test -run '^$$' -bench . -benchtime 1x ./benchmarks/alerts
