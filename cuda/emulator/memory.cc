#include "memory.h"

#include "refusal.h"

namespace cuemu {

uint64_t Memory::allocate(uint64_t size) {
  constexpr uint64_t slots = 1ULL << (markBit - offsetBits);
  if (regions_.size() == slots) fail(CUDA_ERROR_OUT_OF_MEMORY);
  for (;;) {
    // Slots go round, so a freed address stays invalid for as long as it can.
    uint64_t base = uint64_t(device_) << deviceShift | 1ULL << markBit | (++serial_ % slots) << offsetBits;
    if (regions_.try_emplace(base >> offsetBits, base, size).second) return base;
  }
}

Region& Memory::find(uint64_t address, uint64_t size) {
  constexpr CUresult illegal = CUDA_ERROR_ILLEGAL_ADDRESS;
  auto found = regions_.find(address >> offsetBits);
  if (found == regions_.end()) {
    int owner = address >> deviceShift;
    if (!(address >> markBit & 1)) refuse(illegal, "%#lx is not a device address", address);
    if (owner != device_) refuse(illegal, "%#lx belongs to device %d, not to device %d", address, owner, device_);
    refuse(illegal, "%#lx is in no live allocation", address);
  }
  Region& region = found->second;
  uint64_t offset = address - region.base;
  if (size > region.size || offset > region.size - size) {
    refuse(illegal, "out of bounds: %lu bytes at offset %lu of an allocation of %lu", size, offset, region.size);
  }
  return region;
}

char* Memory::bytes(uint64_t address, uint64_t size) {
  Region& region = find(address, size);
  return region.data.get() + (address - region.base);
}

}  // namespace cuemu
