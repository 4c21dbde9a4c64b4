# The last stage is the image of the operator and of solves on CPUs, and --target gpu that of solves on GPUs.
# Every base is an argument, so a mirror or a local image can stand in.
ARG GO_IMAGE=docker.io/library/golang:1.26
ARG BASE_IMAGE=gcr.io/distroless/static-debian12:nonroot
# NCCL needs libstdc++, and the solver a glibc as new as that of GO_IMAGE.
ARG GPU_BASE_IMAGE=gcr.io/distroless/cc-debian13:nonroot
ARG PYTHON_IMAGE=docker.io/library/python:3.13-slim
# A stage or an image with libnccl.so.2 in /nccl.
ARG NCCL_IMAGE=nccl-wheel

FROM ${GO_IMAGE} AS source
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .

FROM ${PYTHON_IMAGE} AS nccl-wheel
RUN pip install --no-cache-dir --no-deps --only-binary :all: --target /wheel nvidia-nccl-cu12==2.27.7 \
 && mkdir /nccl && mv /wheel/nvidia/nccl/lib/libnccl.so.2 /nccl \
 && find /wheel -iname 'license*' -type f -exec cp {} /nccl \;

FROM ${NCCL_IMAGE} AS nccl

FROM source AS build-gpu
ARG VERSION=dev
RUN CGO_ENABLED=1 go build -ldflags "-s -w -X main.version=${VERSION}" -o /out/ ./cmd/sdpsolve

FROM ${GPU_BASE_IMAGE} AS gpu
LABEL org.opencontainers.image.title="sdpsolve-gpu" \
      org.opencontainers.image.description="Certified solutions of large semidefinite programs, on NVIDIA GPUs" \
      org.opencontainers.image.licenses="Apache-2.0 AND BSD-3-Clause"
# The container toolkit brings the driver and NVML, but not NCCL.
COPY --from=nccl /nccl/ /opt/nccl/
COPY --from=build-gpu /out/ /
# With "all" in place of "void", a pod that asked for no GPU would get every one. GKE mounts the driver in /usr/local/nvidia.
ENV NVIDIA_VISIBLE_DEVICES=void \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility \
    LD_LIBRARY_PATH=/usr/local/nvidia/lib64:/opt/nccl \
    CUDA_CACHE_PATH=/tmp/cuda-cache
USER 65532:65532
ENTRYPOINT ["/sdpsolve"]

FROM source AS build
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
