ESLP_REFERENCE_DATA ?= ../shared
ASN1 ?= $(ESLP_REFERENCE_DATA)/asn1
MODULE := github.com/eslp/eslp
ASN1GEN := go run ./cmd/asn1gen

.PHONY: help build test race race-short lint generate

help: ## list the targets
	@grep -hE '^[a-z0-9-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | sort | expand -t 22

build: ## build the programs into bin/
	CGO_ENABLED=0 go build -o bin/ ./cmd/...

test: ## run the tests
	go test ./...

# These start goroutines. The codecs do not, and would take minutes to instrument.
WITHOUT_STORE := slp $(addprefix internal/,bearer/... gnss/feed handset password trace transport)
CONCURRENT := $(WITHOUT_STORE) $(addprefix internal/,capture cluster demo gateway records store mc/gateway mc/location mc/priority)
UNINSTRUMENTED := $(foreach codec,ulp lpp/... rrlp,-gcflags='$(MODULE)/$(codec)=-race=false -N -l')

race: ## run the concurrent packages' tests under the race detector, without the slow outside judges
	go test -race -short -vet=off $(UNINSTRUMENTED) $(addprefix ./,$(CONCURRENT))

race-short: ## the same, without the packages that need NATS built again
	$(MAKE) race CONCURRENT='$(WITHOUT_STORE)'

lint: ## run go vet and golangci-lint
	go vet ./...
	golangci-lint run ./...

generate: ## rebuild the codecs from the ASN.1 modules under $(ASN1)
	$(ASN1GEN) -out ulp -names ulp/names.txt $(ASN1)/ulp
	$(ASN1GEN) -out lpp -names lpp/names.txt $(ASN1)/lpp
	$(ASN1GEN) -out lpp/lppe -names lpp/names.txt -names lpp/lppe/names.txt -import $(MODULE)/lpp=$(ASN1)/lpp $(ASN1)/lppe
	$(ASN1GEN) -out rrlp -names rrlp/names.txt -root PDU $(ASN1)/rrlp
	go generate ./...

-include mk/*.mk
