// The rules of launches and kernels, and the meaning of instructions where it is not plain.
#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <numeric>
#include <set>

#include "harness.h"

// outputs runs a body in one block, and returns what each thread leaves in %rd0.
static std::vector<int64_t> outputs(const std::string& body, unsigned threads) {
  GPU gpu;
  CUdeviceptr out = gpu.allocate(threads);
  OK(gpu.run(body + "st.global.u64 [%mine], %rd0;", threads, out));
  std::vector<int64_t> words;
  for (double x : gpu.download(out, threads)) words.push_back(std::bit_cast<int64_t>(x));
  return words;
}

static int64_t output(const std::string& body) { return outputs(body, 1)[0]; }

// crashes checks that a body ends in a sticky error. It has 64 doubles at %base, and takes a fresh device each time.
static void crashes(const std::string& body, unsigned threads, CUresult code, const char* text) {
  static int next;
  GPU gpu(next++);
  FIRES(gpu.run(body, threads, gpu.allocate(64)), code, text);
  CHECK(gpu.wait() == code);
}

TEST(unknownPTXIsRefused) {
  GPU gpu;
  for (auto [body, text] : {std::pair{"atom.global.add.f64 %fd0, [%mine], %fd1;", "line 13: unknown instruction 'atom.global.add.f64'"},
                            {"add.f64 %fd0, %fd1, %fd2;", "unknown instruction 'add.f64'"},
                            {"add.s32 %r0, %r1;", "unknown instruction 'add.s32'"},
                            {"mov.u32 %r0, %clock;", "unknown name '%clock'"},
                            {"mov.u32 %r8, 0;", "cannot write to '%r8'"},
                            {"@%r0 ret;", "wrong kind of operand"},
                            {"bra $nowhere;", "unknown label"},
                            {".shared .b8 more[49000];", "limit of 49152 bytes"},
                            {"{", "unknown instruction ''"}}) {
    char log[200] = "";
    CUjit_option options[] = {CU_JIT_ERROR_LOG_BUFFER, CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES};
    void* values[] = {log, reinterpret_cast<void*>(sizeof log)};
    CUmodule module;
    FIRES(cuModuleLoadDataEx(&module, moduleText(body).c_str(), 2, options, values), CUDA_ERROR_INVALID_PTX, text);
    CHECK(strstr(log, text));
  }
}

TEST(launchLimitsAndParametersAreChecked) {
  GPU gpu;
  CUfunction empty = gpu.kernel("");
  FIRES(gpu.launch(empty, 0, 32, 0), CUDA_ERROR_INVALID_VALUE, "a grid of 0 blocks");
  FIRES(gpu.launch(empty, 1u << 31, 32, 0), CUDA_ERROR_INVALID_VALUE, "a grid of 2147483648 blocks");
  FIRES(gpu.launch(empty, 1, 0, 0), CUDA_ERROR_INVALID_VALUE, "a block of 0 threads");
  FIRES(gpu.launch(empty, 1, 257, 0), CUDA_ERROR_INVALID_VALUE, "a block of 257 threads");
  FIRES(gpu.launch(empty, 1, 32, 0, 0), CUDA_ERROR_INVALID_VALUE, "takes 8 bytes of parameters, not 0");
  FIRES(gpu.launch(empty, 1, 32, 0, 16), CUDA_ERROR_INVALID_VALUE, "takes 8 bytes of parameters, not 16");
  OK(gpu.launch(empty, 1, 256, 0));
  OK(gpu.wait());
}

TEST(everyAccessIsChecked) {
  constexpr CUresult illegal = CUDA_ERROR_ILLEGAL_ADDRESS;
  crashes("ld.global.f64 %fd0, [%mine+8];", 64, illegal, "test, line 13, block 0, warp 1: out of bounds: 8 bytes at offset 512");
  crashes("st.global.f64 [%mine+-8], %fd0;", 64, illegal, "no live allocation");
  crashes("ld.global.f64 %fd0, [0];", 1, illegal, "not a device address");
  crashes("ld.global.f64 %fd0, [%mine+4];", 1, CUDA_ERROR_MISALIGNED_ADDRESS, "misaligned");
  crashes("ld.global.v2.f64 {%fd0, %fd1}, [%mine];", 2, CUDA_ERROR_MISALIGNED_ADDRESS, "misaligned access of 16 bytes");
  crashes("st.shared.f64 [common+256], %fd0;", 1, illegal, "of shared memory");
  crashes("ld.param.u64 %rd0, [argument+8];", 1, illegal, "of parameters");
}

TEST(lanesMayReadDifferentAllocations) {
  GPU gpu;
  auto pointer = [&](double x) { return std::bit_cast<double>(gpu.upload({x})); };
  CUdeviceptr table = gpu.upload({pointer(5), pointer(6), pointer(7)});
  OK(gpu.run("ld.global.u64 %rd0, [%mine]; ld.global.u64 %rd0, [%rd0]; st.global.u64 [%mine], %rd0;", 3, table));
  CHECK((gpu.download(table, 3) == std::vector<double>{5, 6, 7}));
}

TEST(divergentBarriersFail) {
  constexpr CUresult illegal = CUDA_ERROR_ILLEGAL_INSTRUCTION;
  crashes("setp.eq.s32 %p0, %t, 5; @%p0 ret; bar.sync 0;", 32, illegal, "divergent barrier: only lanes 0xffffffdf");
  crashes("setp.ge.s32 %p0, %t, 32; @%p0 ret; bar.sync 0;", 64, illegal, "divergent barrier: not all warps");
  crashes("setp.ge.s32 %p0, %t, 32; @%p0 bra $other; bar.sync 0; ret; $other: bar.sync 0;", 64, illegal, "divergent barrier");
}

TEST(wrongShuffleMasksFail) {
  constexpr CUresult illegal = CUDA_ERROR_ILLEGAL_INSTRUCTION;
  const std::string shuffle = "shfl.sync.bfly.b32 %r0, %t, 16, 31, ";
  crashes("setp.eq.s32 %p0, %t, 5; @%p0 ret;" + shuffle + "-1;", 32, illegal, "divergent shuffle");
  crashes(shuffle + "-1;", 20, illegal, "divergent shuffle: only lanes 0xfffff");
  crashes(shuffle + "0xffff;", 32, illegal, "leaves itself out");
  crashes(shuffle + "0xffff;", 16, illegal, "lane 0 shuffles from lane 16");
}

TEST(shufflesFollowTheManual) {
  auto sources = [](const std::string& how) { return outputs("shfl.sync." + how + ", -1; cvt.u64.u32 %rd0, %r0;", 32); };
  // The last number is (32 - width) << 8, plus 31 except for up.
  auto butterfly = sources("bfly.b32 %r0, %t, 5, 31"), down = sources("down.b32 %r0, %t, 3, 0x181f"),
       up = sources("up.b32 %r0, %t, 3, 0x1800"), index = sources("idx.b32 %r0, %t, 2, 0x181f");
  for (int l = 0; l < 32; l++) {
    CHECK(butterfly[l] == (l ^ 5) && index[l] == l / 8 * 8 + 2);
    CHECK(down[l] == (l % 8 < 5 ? l + 3 : l) && up[l] == (l % 8 >= 3 ? l - 3 : l));
  }
}

// Lane t goes round t times. The loop lies after the shuffle in the text, as clang often has it.
TEST(lanesMeetAgainAfterALoop) {
  auto sums = outputs(R"(
    mov.u32 %r0, 0; mov.u32 %r1, %t; bra.uni $test;
    $done: shfl.sync.bfly.b32 %r0, %r0, 1, 31, -1; cvt.u64.u32 %rd0, %r0; bra.uni $end;
    $test: setp.eq.s32 %p0, %r1, 0; @%p0 bra $done;
    add.s32 %r0, %r0, %r1; add.s32 %r1, %r1, -1; bra.uni $test;
    $end:)", 64);
  for (int t = 0; t < 64; t++) CHECK(sums[t] == (t ^ 1) * ((t ^ 1) + 1) / 2);
}

TEST(missingBarrierReadsPoison) {
  GPU gpu;
  CUdeviceptr out = gpu.allocate(256);
  auto poisoned = [&](const std::string& barrier) {
    CUfunction kernel = gpu.kernel("setp.eq.s32 %p0, %t, 0; @%p0 st.shared.f64 [common], 0d3FF0000000000000;" + barrier +
                                   "ld.shared.f64 %fd0, [common]; st.global.f64 [%mine], %fd0;");
    int count = 0;
    for (int i = 0; i < 4; i++) {
      OK(gpu.launch(kernel, 1, 256, out));
      for (double x : gpu.download(out, 256)) count += std::isnan(x);
    }
    return count;
  };
  CHECK(poisoned("bar.sync 0;") == 0 && poisoned("") > 0);
}

// Each block appends its number to a list, which is a race.
TEST(blockOrderIsPermuted) {
  constexpr int blocks = 12;
  GPU gpu;
  CUfunction append = gpu.kernel(R"(
    ld.global.u64 %rd0, [%base]; add.s64 %rd0, %rd0, 8; st.global.u64 [%base], %rd0;
    add.s64 %rd0, %rd0, %base; cvt.u64.u32 %rd1, %b; st.global.u64 [%rd0], %rd1;)");
  std::vector<int64_t> ascending(blocks);
  std::iota(ascending.begin(), ascending.end(), 0);
  std::set<std::vector<int64_t>> orders;
  for (int i = 0; i < 4; i++) {
    CUdeviceptr list = gpu.upload(std::vector<double>(1 + blocks));
    OK(gpu.launch(append, blocks, 1, list));
    std::vector<int64_t> order;
    for (double x : gpu.download(list + 8, blocks)) order.push_back(std::bit_cast<int64_t>(x));
    CHECK(std::is_permutation(order.begin(), order.end(), ascending.begin()));
    orders.insert(order);
  }
  CHECK(orders.size() > 2);
}

TEST(integersKeepTheirWidthAndSign) {
  CHECK(output("add.s32 %r0, 0x7fffffff, 1; cvt.s64.s32 %rd0, %r0;") == INT32_MIN);
  CHECK(output("sub.s32 %r0, 0, 1; cvt.u64.u32 %rd0, %r0;") == UINT32_MAX);
  CHECK(output("mul.wide.s32 %rd0, -2, 0x7fffffff;") == -2LL * INT32_MAX);
  CHECK(output("mul.wide.u32 %rd0, -2, 2;") == 2LL * (UINT32_MAX - 1));
  CHECK(output("shr.s32 %r0, -8, 40; cvt.s64.s32 %rd0, %r0;") == -1);
  CHECK(output("shr.u32 %r0, -8, 1; cvt.s64.s32 %rd0, %r0;") == INT32_MAX - 3);
  CHECK(output("shl.b32 %r0, 1, 32; cvt.u64.u32 %rd0, %r0;") == 0);
  CHECK(output("shl.b64 %rd0, 1, 64;") == 0);
  CHECK(output("min.s32 %r0, -1, 1; cvt.s64.s32 %rd0, %r0;") == -1);
  CHECK(output("setp.lt.u32 %p0, -1, 1; selp.b64 %rd0, 1, 2, %p0;") == 2);
  CHECK(output("setp.lt.s32 %p0, -1, 1; xor.pred %p0, %p0, -1; selp.b64 %rd0, 1, 2, %p0;") == 2);
  CHECK(output("st.shared.u32 [common], -3; ld.shared.s32 %rd0, [common];") == -3);
  CHECK(output("mov.b64 {%r0, %r1}, 0x100000002; mov.b64 %rd0, {%r1, %r0};") == 0x200000001);
}

TEST(realsRoundAsIEEE) {
  // (1 + 2^-52)^2 - (1 + 2^-51) is 2^-104 with one rounding, and 0 with two.
  const std::string x = "0d3FF0000000000001, ", minusSquare = "0dBFF0000000000002;", nan = "0d7FF8000000000000";
  CHECK(std::bit_cast<double>(output("fma.rn.f64 %rd0, " + x + x + minusSquare)) == 0x1p-104);
  CHECK(output("mov.f64 %fd0, 0d3FF0000000000001; mul.rn.f64 %fd0, %fd0, %fd0; add.rn.f64 %rd0, %fd0, " + minusSquare) == 0);
  CHECK(output("setp.ltu.f64 %p0, " + x + nan + "; selp.b64 %rd0, 1, 2, %p0;") == 1);
  CHECK(output("setp.lt.f64 %p0, " + x + nan + "; selp.b64 %rd0, 1, 2, %p0;") == 2);
}

TEST(sectorsAreCounted) {
  GPU gpu;
  CUdeviceptr x = gpu.allocate(1024);
  auto counts = [&](const std::string& body) {
    long long sectors = gpu.counter("sectors"), distinct = gpu.counter("distinct_sectors");
    OK(gpu.run(body, 64, x));
    return std::vector{gpu.counter("sectors") - sectors, gpu.counter("distinct_sectors") - distinct};
  };
  using Counts = std::vector<long long>;
  const std::string load = "ld.global.f64 %fd0, [%mine];";
  CHECK((counts(load) == Counts{0, 0}));
  cuemuCountSectors(1);
  CHECK((counts(load) == Counts{16, 16}));
  CHECK((counts(load + load) == Counts{32, 16}));
  CHECK((counts(load + "st.global.f64 [%mine], %fd0;") == Counts{32, 32}));
  CHECK((counts("ld.global.f64 %fd0, [%mine+8];") == Counts{18, 17}));
  CHECK((counts("ld.global.f64 %fd0, [%base];") == Counts{2, 1}));
  CHECK((counts("mul.wide.u32 %rd0, %t, 128; add.s64 %rd0, %rd0, %base; ld.global.f64 %fd0, [%rd0];") == Counts{64, 64}));
}
