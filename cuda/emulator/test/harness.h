// Each test runs in a process of its own, since settings are read once and errors stick.
#pragma once

#include <cuda.h>

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "../cuemu.h"

#define TEST(name)                                  \
  static void name();                               \
  static const int name##Known = know(#name, name); \
  static void name()

#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)
// OK takes a call of CUDA, NCCL or NVML.
#define OK(call) CHECK((call) == 0)
// FIRES checks that a call breaks a rule: its result, and a part of the report. A test that breaks any other fails.
#define FIRES(call, result, text) CHECK((call) == (result) && reported(text))

int know(const char* name, void (*test)());
void check(bool holds, const char* what, const char* file, int line);
// reported tells whether a rule has fired with this text since the last call.
bool reported(const char* text);
void set(const char* variable, const std::string& value);
// inChild starts a process, and ended waits for it and returns its status.
int inChild(const std::function<void()>& body);
int ended(int child);

// GPU is a device with its context current, a stream and some pinned memory.
struct GPU {
  static constexpr size_t pinnedCount = 4096;

  explicit GPU(int index = 0);
  void enter() const;
  CUdeviceptr allocate(size_t count) const;
  CUdeviceptr upload(const std::vector<double>& values) const;
  std::vector<double> download(CUdeviceptr from, size_t count) const;
  CUresult wait() const { return cuStreamSynchronize(stream); }
  long long counter(const char* name) const { return cuemuCounter(index, name); }

  // kernel loads a body that finds its one argument in %base, its thread in %t, its block in %b, and the address of the
  // thread's double in %mine. It has the registers %p, %r, %rd and %fd 0 to 7, and 32 doubles of shared memory, `common`.
  CUfunction kernel(const std::string& body) const;
  CUresult launch(CUfunction kernel, unsigned blocks, unsigned threads, uint64_t argument, size_t bytes = 8) const;
  // run launches a body in one block, and waits.
  CUresult run(const std::string& body, unsigned threads, uint64_t argument) const;

  int index;
  CUcontext context;
  CUstream stream;
  double* pinned;
};

// moduleText is the PTX that GPU::kernel loads.
std::string moduleText(const std::string& body);
