// The driver's calls that allocate and copy.
#include "device.h"
#include "settings.h"
#include "stream.h"

namespace cuemu {
namespace {

struct Pinned {
  Device& device;
  std::vector<char> data;
};

Handles<Pinned>& pinned = *new Handles<Pinned>("pinned allocation");

// pinnedAt returns the pinned allocation that holds a range.
std::shared_ptr<Pinned> pinnedAt(const void* address, size_t size) {
  auto found = pinned.where([&](const Pinned& block) {
    size_t offset = uintptr_t(address) - uintptr_t(block.data.data());
    return size <= block.data.size() && offset <= block.data.size() - size;
  });
  if (found.empty()) refuse(CUDA_ERROR_INVALID_VALUE, "the %zu bytes at %p are not pinned memory", size, address);
  return found[0];
}

Device& poolOwner(CUmemoryPool pool) {
  for (int i = 0; i < settings().devices; i++) {
    if (static_cast<void*>(pool) == &device(i).memory) return device(i);
  }
  refuse(CUDA_ERROR_INVALID_VALUE, "%p is no pool", pool);
}

}  // namespace

void Device::trimPool(uint64_t keep) {
  reserved = std::max<uint64_t>(counters.bytes, std::min<uint64_t>(reserved, keep));
}

void Device::checkRange(CUdeviceptr address, size_t size) {
  std::lock_guard lock(engine);
  try {
    if (!owned.contains(memory.find(address, size).base)) refuse(CUDA_ERROR_INVALID_VALUE, "%#llx has been freed", address);
  } catch (Refusal& refusal) {
    refusal.code = CUDA_ERROR_INVALID_VALUE;
    throw;
  }
}

size_t dropMemory(Device& owner) {
  std::lock_guard lock(owner.engine);
  size_t left = owner.owned.size() + pinned.removeAll(owner);
  owner.owned.clear();
  owner.memory.clear();
  owner.counters.allocations = owner.counters.bytes = owner.reserved = 0;
  return left;
}

}  // namespace cuemu

using namespace cuemu;

CUresult cuMemGetInfo(size_t* available, size_t* total) {
  return guarded(__func__, [&] {
    Device& owner = current();
    std::lock_guard lock(owner.engine);
    *total = settings().memory;
    *available = *total - owner.reserved;
  });
}

CUresult cuMemPoolSetAttribute(CUmemoryPool pool, CUmemPool_attribute attribute, void* value) {
  return guarded(__func__, [&] {
    if (attribute != CU_MEMPOOL_ATTR_RELEASE_THRESHOLD) {
      refuse(CUDA_ERROR_NOT_SUPPORTED, "attribute %d is not emulated", attribute);
    }
    Device& owner = poolOwner(pool);
    std::lock_guard lock(owner.engine);
    owner.releaseThreshold = *static_cast<cuuint64_t*>(value);
  });
}

CUresult cuMemPoolTrimTo(CUmemoryPool pool, size_t keep) {
  return guarded(__func__, [&] {
    Device& owner = poolOwner(pool);
    std::lock_guard lock(owner.engine);
    owner.trimPool(keep);
  });
}

CUresult cuMemAllocAsync(CUdeviceptr* address, size_t size, CUstream handle) {
  return guarded(__func__, [&] {
    Device& owner = streams.find(handle, current())->device;
    if (size == 0) refuse(CUDA_ERROR_INVALID_VALUE, "an allocation of zero bytes");
    std::lock_guard lock(owner.engine);
    if (strikes(settings().failingAllocation, ++owner.allocationCalls) ||
        size > size_t(settings().memory - owner.counters.bytes)) {
      fail(CUDA_ERROR_OUT_OF_MEMORY);
    }
    *address = owner.memory.allocate(size);
    owner.owned[*address] = size;
    owner.counters.allocations++;
    owner.reserved = std::max(owner.reserved, owner.counters.bytes += size);
  });
}

CUresult cuMemFreeAsync(CUdeviceptr address, CUstream handle) {
  return guarded(__func__, [&] {
    Device& owner = current();
    auto stream = streams.find(handle, owner);
    owner.checkRange(address, 0);
    {
      std::lock_guard lock(owner.engine);
      auto entry = owner.owned.extract(address);
      if (!entry) refuse(CUDA_ERROR_INVALID_VALUE, "%#llx is not the start of an allocation", address);
      owner.counters.allocations--;
      owner.counters.bytes -= entry.mapped();
    }
    stream->add([&owner, address] {
      std::lock_guard lock(owner.engine);
      owner.memory.release(address);
    });
  });
}

CUresult cuMemAllocHost(void** address, size_t size) {
  return guarded(__func__, [&] {
    Device& owner = current();
    if (size == 0) refuse(CUDA_ERROR_INVALID_VALUE, "an allocation of zero bytes");
    checkNoPeerWaits(owner);
    *address = pinned.add(std::make_shared<Pinned>(Pinned{owner, std::vector<char>(size)}))->data.data();
    poison(*address, size);
  });
}

CUresult cuMemFreeHost(void* address) {
  return guarded(__func__, [&] {
    Device& owner = current();
    auto block = pinnedAt(address, 1);
    if (address != block->data.data()) refuse(CUDA_ERROR_INVALID_VALUE, "%p is not the start of an allocation", address);
    checkNoPeerWaits(owner);
    owner.finish();
    pinned.remove(block.get());
  });
}

CUresult cuMemcpyHtoDAsync(CUdeviceptr to, const void* from, size_t size, CUstream handle) {
  return guarded(__func__, [&] {
    Device& owner = current();
    auto stream = streams.find(handle, owner);
    if (size == 0) return;
    owner.checkRange(to, size);
    stream->addUpload(static_cast<const char*>(from), size, [=, &owner, keep = pinnedAt(from, size)] {
      std::lock_guard lock(owner.engine);
      memcpy(owner.memory.bytes(to, size), from, size);
    });
    owner.counters.copies++;
    owner.counters.bytesToDevice += size;
  });
}

CUresult cuMemcpyDtoHAsync(void* to, CUdeviceptr from, size_t size, CUstream handle) {
  return guarded(__func__, [&] {
    Device& owner = current();
    auto stream = streams.find(handle, owner);
    if (size == 0) return;
    owner.checkRange(from, size);
    stream->addDownload(static_cast<char*>(to), size, [=, &owner, keep = pinnedAt(to, size)] {
      std::lock_guard lock(owner.engine);
      memcpy(to, owner.memory.bytes(from, size), size);
    });
    owner.counters.copies++;
    owner.counters.bytesToHost += size;
  });
}

CUresult cuMemsetD8Async(CUdeviceptr to, unsigned char value, size_t size, CUstream handle) {
  return guarded(__func__, [&] {
    Device& owner = current();
    auto stream = streams.find(handle, owner);
    if (size == 0) return;
    owner.checkRange(to, size);
    stream->add([=, &owner] {
      std::lock_guard lock(owner.engine);
      memset(owner.memory.bytes(to, size), value, size);
    });
  });
}
