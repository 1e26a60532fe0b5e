VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
DIST_ARCHES := amd64 arm64

.PHONY: dist $(DIST_ARCHES:%=dist-%)

dist: $(DIST_ARCHES:%=dist-%) ## build static Linux binaries for amd64 and arm64 into dist/
	cd dist && sha256sum $(DIST_ARCHES:%=linux-%/*) > SHA256SUMS

$(DIST_ARCHES:%=dist-%): dist-%:
	CGO_ENABLED=0 GOOS=linux GOARCH=$* go build -trimpath \
		-ldflags "-s -w -X $(MODULE)/internal/cli.version=$(VERSION)" -o dist/linux-$*/ ./cmd/eslp ./cmd/mcx
