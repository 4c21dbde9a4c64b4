// How a call or a kernel fails.
#pragma once

#include <cuda.h>

#include <atomic>
#include <string>

namespace cuemu {

// Refusal unwinds to the API call, or to the stream, which turns it into a result.
struct Refusal {
  CUresult code;
  std::string why;
};

// violations counts the rules that the process has broken.
extern std::atomic<long long> violations;

std::string format(const char* pattern, ...) __attribute__((format(printf, 1, 2)));

// report counts a broken rule and prints it.
void report(const std::string& why);

// refuse throws for a broken rule.
[[noreturn]] void refuse(CUresult code, const char* pattern, ...) __attribute__((format(printf, 2, 3)));

// fail throws an error that a correct program can meet, and so is not reported.
[[noreturn]] void fail(CUresult code);

// guarded runs the body of a driver call.
template <class Body>
CUresult guarded(const char* call, Body body) {
  try {
    body();
    return CUDA_SUCCESS;
  } catch (const Refusal& refusal) {
    if (!refusal.why.empty()) report(format("%s: %s", call, refusal.why.c_str()));
    return refusal.code;
  }
}

}  // namespace cuemu
