# One image for the solver and its operator. Both bases are arguments, so a mirror or a local image can stand in.
ARG GO_IMAGE=docker.io/library/golang:1.26
ARG BASE_IMAGE=gcr.io/distroless/static-debian12:nonroot

FROM ${GO_IMAGE} AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=dev
RUN CGO_ENABLED=0 go build -ldflags "-s -w -X main.version=${VERSION}" -o /out/ ./cmd/sdpsolve ./cmd/sdpsolve-operator

FROM ${BASE_IMAGE}
LABEL org.opencontainers.image.title="sdpsolve" \
      org.opencontainers.image.description="Certified solutions of large semidefinite programs" \
      org.opencontainers.image.licenses="Apache-2.0"
COPY --from=build /out/ /
# A number, so that the kubelet can check runAsNonRoot.
USER 65532:65532
ENTRYPOINT ["/sdpsolve"]
