#!/bin/sh
# Compiles kernels.cu into kernels.ptx. PTX 7.8 for sm_70 runs on every GPU
# from Volta on, with drivers from R525.
set -eu
cd "$(dirname "$0")"
"${CLANG:-clang++-19}" -x cuda -std=c++17 --cuda-device-only -nocudainc -nocudalib \
	--cuda-gpu-arch=sm_70 --cuda-feature=+ptx78 -ffp-contract=off -O3 -Wall -Werror -Wno-unknown-cuda-version \
	-S kernels.cu -o kernels.ptx
