FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=devel
RUN CGO_ENABLED=0 go build -trimpath \
      -ldflags "-s -w -X github.com/eslp/eslp/internal/cli.version=${VERSION}" \
      -o /out/ ./cmd/eslp ./cmd/mcx \
 && mkdir -m 700 /data && mkdir -m 1777 /scratch && mkdir -p /rootfs/var/lib \
 && mv /scratch /rootfs/tmp && mv /data /rootfs/var/lib/eslp && chown 65532:65532 /rootfs/var/lib/eslp

FROM scratch
COPY --from=build /rootfs/ /
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/ /usr/local/bin/
USER 65532:65532
ENV ESLP_DATA_DIR=/var/lib/eslp
VOLUME /var/lib/eslp
# ULP, MLP, RLP and the admin listener.
EXPOSE 7275 9211 7274 9290
ENTRYPOINT ["/usr/local/bin/eslp"]
CMD ["serve", "--config", "/etc/eslp/eslp.yaml"]
