// The rules of contexts, memory and streams, and the driver's faults.
#include <nvml.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmath>
#include <cstring>
#include <thread>

#include "harness.h"

using Values = std::vector<double>;

TEST(eightDevicesNameTheEmulator) {
  int count;
  FIRES(cuDeviceGetCount(&count), CUDA_ERROR_NOT_INITIALIZED, "cuInit");
  OK(cuInit(0));
  OK(cuDeviceGetCount(&count));
  char name[64];
  OK(cuDeviceGetName(name, sizeof name, 7));
  CHECK(count == 8 && strstr(name, "emulator"));
  CHECK(cuDeviceGet(&count, 8) == CUDA_ERROR_INVALID_DEVICE);
}

TEST(contextIsPerThread) {
  GPU gpu;
  std::thread([&] {
    FIRES(gpu.wait(), CUDA_ERROR_INVALID_CONTEXT, "this thread has no context");
    gpu.enter();
    OK(gpu.wait());
  }).join();
  CHECK(gpu.counter("violations") == 1);
}

TEST(anotherDevicesObjectsAreRefused) {
  GPU other(1);
  CUdeviceptr theirs = other.allocate(1);
  CUfunction theirKernel = other.kernel("");
  GPU gpu(0);
  const char* why = "belongs to device 1, not to device 0";
  FIRES(other.wait(), CUDA_ERROR_INVALID_HANDLE, why);
  FIRES(cuMemsetD8Async(theirs, 0, 8, gpu.stream), CUDA_ERROR_INVALID_VALUE, why);
  FIRES(cuMemFreeAsync(theirs, gpu.stream), CUDA_ERROR_INVALID_VALUE, why);
  FIRES(gpu.launch(theirKernel, 1, 1, 0), CUDA_ERROR_INVALID_HANDLE, why);
  FIRES(gpu.run("ld.global.f64 %fd0, [%mine];", 1, theirs), CUDA_ERROR_ILLEGAL_ADDRESS, why);
}

TEST(defaultStreamIsRefused) {
  GPU gpu;
  FIRES(cuStreamSynchronize(nullptr), CUDA_ERROR_INVALID_HANDLE, "no live stream");
}

TEST(leaksAreCounted) {
  GPU tidy(1);
  OK(cuMemFreeAsync(tidy.allocate(1), tidy.stream));
  OK(cuMemFreeHost(tidy.pinned));
  OK(cuStreamDestroy(tidy.stream));
  OK(cuDevicePrimaryCtxRelease(1));
  CHECK(tidy.counter("leaks") == 0);

  GPU gpu(0);
  gpu.allocate(3);
  gpu.kernel("");
  CHECK(gpu.counter("allocations") == 1 && gpu.counter("bytes") == 24);
  FIRES(cuDevicePrimaryCtxRelease(0), CUDA_SUCCESS, "leaked");
  CHECK(gpu.counter("leaks") == 4);
  FIRES(gpu.wait(), CUDA_ERROR_CONTEXT_IS_DESTROYED, "released");
}

TEST(hostCannotReadDeviceMemory) {
  int status = ended(inChild([] {
    rlimit noCore = {0, 0};
    setrlimit(RLIMIT_CORE, &noCore);
    _exit(*reinterpret_cast<volatile char*>(GPU().allocate(1)));
  }));
  CHECK(WIFSIGNALED(status) && (WTERMSIG(status) == SIGSEGV || WTERMSIG(status) == SIGBUS));
}

TEST(newMemoryIsNaN) {
  GPU gpu;
  for (double x : gpu.download(gpu.allocate(100), 100)) CHECK(std::isnan(x));
}

TEST(zeroBytesAreRefused) {
  GPU gpu;
  CUdeviceptr address;
  FIRES(cuMemAllocAsync(&address, 0, gpu.stream), CUDA_ERROR_INVALID_VALUE, "zero bytes");
}

TEST(copiesAreChecked) {
  GPU gpu;
  CUdeviceptr x = gpu.allocate(2);
  double pageable;
  FIRES(cuMemcpyHtoDAsync(x + 8, gpu.pinned, 9, gpu.stream), CUDA_ERROR_INVALID_VALUE, "out of bounds");
  FIRES(cuMemcpyDtoHAsync(gpu.pinned, x, 17, gpu.stream), CUDA_ERROR_INVALID_VALUE, "out of bounds");
  FIRES(cuMemsetD8Async(x - 1, 0, 1, gpu.stream), CUDA_ERROR_INVALID_VALUE, "no live allocation");
  FIRES(cuMemcpyDtoHAsync(&pageable, x, 8, gpu.stream), CUDA_ERROR_INVALID_VALUE, "not pinned");
  FIRES(cuMemcpyHtoDAsync(x, gpu.pinned + GPU::pinnedCount - 1, 16, gpu.stream), CUDA_ERROR_INVALID_VALUE, "not pinned");
}

TEST(freeingIsInStreamOrder) {
  GPU gpu;
  CUdeviceptr x = gpu.allocate(2);
  CUfunction load = gpu.kernel("ld.global.f64 %fd0, [%mine];");
  OK(gpu.launch(load, 1, 1, x));
  FIRES(cuMemFreeAsync(x + 8, gpu.stream), CUDA_ERROR_INVALID_VALUE, "not the start");
  OK(cuMemFreeAsync(x, gpu.stream));
  FIRES(cuMemFreeAsync(x, gpu.stream), CUDA_ERROR_INVALID_VALUE, "has been freed");
  OK(gpu.wait());
  OK(gpu.launch(load, 1, 1, x));
  FIRES(gpu.wait(), CUDA_ERROR_ILLEGAL_ADDRESS, "no live allocation");
}

TEST(missingWaitReadsPoison) {
  GPU gpu;
  CUdeviceptr x = gpu.upload({7});
  OK(cuMemcpyDtoHAsync(gpu.pinned, x, 8, gpu.stream));
  CHECK(std::isnan(gpu.pinned[0]));
  OK(cuStreamQuery(gpu.stream));
  CHECK(gpu.pinned[0] == 7);
}

TEST(uploadReadsItsSourceLate) {
  GPU gpu;
  CUdeviceptr x = gpu.allocate(1);
  gpu.pinned[0] = 1;
  OK(cuMemcpyHtoDAsync(x, gpu.pinned, 8, gpu.stream));
  gpu.pinned[0] = 2;
  // This download is into the upload's source, which is in order and must not be poisoned.
  CHECK(gpu.download(x, 1) == Values{2});
}

TEST(workIsCounted) {
  GPU gpu;
  CUdeviceptr x = gpu.upload({1, 2, 3});
  OK(gpu.launch(gpu.kernel(""), 1, 1, 0));
  gpu.download(x, 2);
  OK(gpu.wait());
  CHECK(gpu.counter("launches") == 1 && gpu.counter("waits") == 2 && gpu.counter("copies") == 2);
  CHECK(gpu.counter("bytes_to_device") == 24 && gpu.counter("bytes_to_host") == 16);
  CHECK(gpu.counter("no such name") == -1 && cuemuCounter(1, "launches") == 0);
}

TEST(memoryRunsOut) {
  set("CUEMU_MEMORY", "1000");
  GPU gpu;
  CUdeviceptr x = gpu.allocate(100), y;
  CHECK(cuMemAllocAsync(&y, 201, gpu.stream) == CUDA_ERROR_OUT_OF_MEMORY);
  OK(cuMemFreeAsync(x, gpu.stream));
  gpu.allocate(125);
}

TEST(poolKeepsFreedMemory) {
  GPU gpu;
  CUmemoryPool pool;
  cuuint64_t threshold = 500;
  OK(cuDeviceGetDefaultMemPool(&pool, 0));
  OK(cuMemPoolSetAttribute(pool, CU_MEMPOOL_ATTR_RELEASE_THRESHOLD, &threshold));
  auto used = [] {
    size_t available, total;
    OK(cuMemGetInfo(&available, &total));
    return total - available;
  };
  OK(cuMemFreeAsync(gpu.allocate(100), gpu.stream));
  CHECK(used() == 800);
  OK(gpu.wait());
  CHECK(used() == 500);
  OK(cuMemPoolTrimTo(pool, 0));
  CHECK(used() == 0);
}

TEST(injectedOutOfMemory) {
  set("CUEMU_OUT_OF_MEMORY", "2");
  GPU gpu;
  CUdeviceptr x = gpu.allocate(1);
  CHECK(cuMemAllocAsync(&x, 8, gpu.stream) == CUDA_ERROR_OUT_OF_MEMORY);
}

TEST(injectedOldDriver) {
  set("CUEMU_DRIVER", "11070");
  GPU gpu;
  int version;
  OK(cuDriverGetVersion(&version));
  CHECK(version == 11070);
  CUmodule module;
  CHECK(cuModuleLoadDataEx(&module, moduleText("").c_str(), 0, nullptr, nullptr) == CUDA_ERROR_UNSUPPORTED_PTX_VERSION);
}

TEST(injectedOldDevice) {
  set("CUEMU_CAPABILITY", "61");
  GPU gpu;
  int major;
  OK(cuDeviceGetAttribute(&major, CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR, 0));
  CHECK(major == 6);
  CUmodule module;
  FIRES(cuModuleLoadDataEx(&module, moduleText("").c_str(), 0, nullptr, nullptr), CUDA_ERROR_INVALID_PTX, "older");
}

TEST(injectedNoDevice) {
  set("CUEMU_DEVICES", "0");
  CHECK(cuInit(0) == CUDA_ERROR_NO_DEVICE);
}

TEST(badSettingEndsTheProcess) {
  set("CUEMU_STICKY", "yes");
  CHECK(ended(inChild([] { cuInit(0); })) != 0 && reported("CUEMU_STICKY=yes"));
}

static nvmlDevice_t nvmlHandle(int index) {
  CUuuid uuid;
  OK(cuDeviceGetUuid_v2(&uuid, index));
  std::string text = "GPU-xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx";
  for (unsigned char byte : uuid.bytes) {
    for (int digit : {byte >> 4, byte & 15}) text[text.find('x')] = "0123456789abcdef"[digit];
  }
  nvmlDevice_t handle;
  OK(nvmlDeviceGetHandleByUUID(text.c_str(), &handle));
  return handle;
}

TEST(injectedStickyErrorHasAnXID) {
  set("CUEMU_STICKY", "2");
  set("CUEMU_XID", "79");
  GPU healthy(0), gpu(3);
  nvmlEventSet_t events;
  nvmlEventData_t event;
  OK(nvmlInit());
  OK(nvmlEventSetCreate(&events));
  OK(nvmlDeviceRegisterEvents(nvmlHandle(3), nvmlEventTypeXidCriticalError, events));
  OK(gpu.run("", 1, 0));
  CHECK(nvmlEventSetWait(events, &event, 0) == NVML_ERROR_TIMEOUT);

  CHECK(gpu.run("", 1, 0) == CUDA_ERROR_LAUNCH_FAILED);
  CUdeviceptr x;
  CHECK(cuMemAllocAsync(&x, 8, gpu.stream) == CUDA_ERROR_LAUNCH_FAILED);
  OK(nvmlEventSetWait(events, &event, 0));
  CHECK(event.eventData == 79 && event.device == nvmlHandle(3));
  CHECK(nvmlEventSetWait(events, &event, 0) == NVML_ERROR_TIMEOUT);
  healthy.enter();
  OK(healthy.wait());
}

TEST(faultStrikesOnceWithAMarker) {
  char folder[] = "/tmp/cuemu-XXXXXX";
  CHECK(mkdtemp(folder));
  std::string marker = folder + std::string("/struck");
  set("CUEMU_STICKY", "1");
  set("CUEMU_ONCE", marker);
  int first = ended(inChild([] { CHECK(GPU().run("", 1, 0) == CUDA_ERROR_LAUNCH_FAILED); }));
  int second = ended(inChild([] { OK(GPU().run("", 1, 0)); }));
  CHECK(unlink(marker.c_str()) == 0 && rmdir(folder) == 0 && first == 0 && second == 0);
}

TEST(nvmlSeesTheSameMemory) {
  GPU gpu(2);
  gpu.allocate(10);
  OK(nvmlInit());
  nvmlMemory_t used, idle;
  OK(nvmlDeviceGetMemoryInfo(nvmlHandle(2), &used));
  OK(nvmlDeviceGetMemoryInfo(nvmlHandle(1), &idle));
  CHECK(used.used == 80 && used.free == used.total - 80 && idle.used == 0);
}

TEST(nvmlRefusesCallsAfterAFailedInit) {
  set("CUEMU_BROKEN_NVML", "1");
  CHECK(nvmlInit() == NVML_ERROR_DRIVER_NOT_LOADED);
  FIRES(nvmlShutdown(), NVML_ERROR_UNINITIALIZED, "nvmlInit has not succeeded");
}
