// NVIDIA's nccl.h, without the CUDA runtime's headers: it needs only one type of theirs.
#pragma once

#include <cuda.h>

#define __CUDA_RUNTIME_H__
#define __CUDA_FP16_H__
using cudaStream_t = CUstream;

#include <nccl.h>
