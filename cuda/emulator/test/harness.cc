#include "harness.h"

#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdio>
#include <cstring>

namespace {

// This only ends a test that hangs.
constexpr unsigned patienceSeconds = 60;

auto& tests() {
  static std::vector<std::pair<const char*, void (*)()>> all;
  return all;
}

// A test's standard error goes to this file, and reported has read it up to the offset.
int errors;
off_t offset;

std::string unread() {
  std::string text(1 << 16, 0);
  text.resize(pread(errors, text.data(), text.size(), offset));
  return text;
}

}  // namespace

int know(const char* name, void (*test)()) {
  tests().emplace_back(name, test);
  return 0;
}

void check(bool holds, const char* what, const char* file, int line) {
  if (holds) return;
  fprintf(stderr, "%s:%d: failed: %s\n", file, line, what);
  _exit(1);
}

bool reported(const char* text) {
  std::string fresh = unread();
  offset += fresh.size();
  return fresh.starts_with("cuemu: ") && fresh.find(text) != std::string::npos;
}

void set(const char* variable, const std::string& value) { setenv(variable, value.c_str(), 1); }

int inChild(const std::function<void()>& body) {
  if (int child = fork()) return child;
  alarm(patienceSeconds);
  body();
  _exit(0);
}

int ended(int child) {
  int status = -1;
  if (child > 0) waitpid(child, &status, 0);
  return status;
}

GPU::GPU(int index) : index(index) {
  OK(cuInit(0));
  OK(cuDevicePrimaryCtxRetain(&context, index));
  enter();
  OK(cuStreamCreate(&stream, CU_STREAM_NON_BLOCKING));
  OK(cuMemAllocHost(reinterpret_cast<void**>(&pinned), pinnedCount * sizeof(double)));
}

void GPU::enter() const { OK(cuCtxSetCurrent(context)); }

CUdeviceptr GPU::allocate(size_t count) const {
  CUdeviceptr address;
  OK(cuMemAllocAsync(&address, count * sizeof(double), stream));
  return address;
}

CUdeviceptr GPU::upload(const std::vector<double>& values) const {
  CUdeviceptr address = allocate(values.size());
  std::copy(values.begin(), values.end(), pinned);
  OK(cuMemcpyHtoDAsync(address, pinned, values.size() * sizeof(double), stream));
  OK(wait());
  return address;
}

std::vector<double> GPU::download(CUdeviceptr from, size_t count) const {
  OK(cuMemcpyDtoHAsync(pinned, from, count * sizeof(double), stream));
  OK(wait());
  return {pinned, pinned + count};
}

std::string moduleText(const std::string& body) {
  return R"(.version 7.8
    .target sm_70
    .address_size 64
    .visible .entry test(.param .u64 argument) .maxntid 256, 1, 1 {
      .reg .pred %p<8>; .reg .b32 %r<8>; .reg .b64 %rd<8>; .reg .f64 %fd<8>;
      .reg .b32 %t; .reg .b32 %b; .reg .b64 %base; .reg .b64 %mine;
      .shared .align 8 .b8 common[256];
      ld.param.u64 %base, [argument];
      mov.u32 %t, %tid.x;
      mov.u32 %b, %ctaid.x;
      mul.wide.u32 %mine, %t, 8;
      add.s64 %mine, %mine, %base;
    )" + body + "\nret; }";
}

CUfunction GPU::kernel(const std::string& body) const {
  CUmodule module;
  CUfunction function;
  OK(cuModuleLoadDataEx(&module, moduleText(body).c_str(), 0, nullptr, nullptr));
  OK(cuModuleGetFunction(&function, module, "test"));
  return function;
}

CUresult GPU::launch(CUfunction kernel, unsigned blocks, unsigned threads, uint64_t argument, size_t bytes) const {
  uint64_t words[2] = {argument, 0};
  void* extra[] = {CU_LAUNCH_PARAM_BUFFER_POINTER, words, CU_LAUNCH_PARAM_BUFFER_SIZE, &bytes, CU_LAUNCH_PARAM_END};
  return cuLaunchKernel(kernel, blocks, 1, 1, threads, 1, 1, 0, stream, nullptr, extra);
}

CUresult GPU::run(const std::string& body, unsigned threads, uint64_t argument) const {
  OK(launch(kernel(body), 1, threads, argument));
  return wait();
}

// An argument chooses the tests whose names contain it.
int main(int count, char** arguments) {
  setvbuf(stdout, nullptr, _IONBF, 0);
  int ran = 0, failed = 0;
  for (auto [name, test] : tests()) {
    if (count > 1 && !strstr(name, arguments[1])) continue;
    errors = memfd_create(name, 0);
    int status = ended(inChild([test = test] {
      dup2(errors, STDERR_FILENO);
      test();
      CHECK(unread().empty());
    }));
    ran++;
    failed += status != 0;
    if (status != 0) printf("FAIL %s (status %#x)\n%s", name, status, unread().c_str());
    close(errors);
  }
  printf("%d of %d emulator tests passed\n", ran - failed, ran);
  return failed > 0 || ran == 0;
}
