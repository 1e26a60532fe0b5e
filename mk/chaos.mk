.PHONY: chaos chaos-short

chaos: ## put real processes through kills, the loss of a node, overload and a soak (14 minutes)
	go test -count 1 -v -timeout 25m ./internal/chaos -chaos full

chaos-short: ## the same in a minute and a half
	go test -count 1 -v -timeout 5m ./internal/chaos -chaos short
