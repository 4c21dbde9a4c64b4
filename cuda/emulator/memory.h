// A device's address space.
#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
#include <unordered_map>
#include <vector>

namespace cuemu {

// poison fills memory that holds nothing yet. It reads as NaN, and as the index -1.
inline void poison(void* data, size_t size) { memset(data, 0xff, size); }

// Region is a range of device addresses, and the host memory behind it.
struct Region {
  uint64_t base = 0, size = 0;
  std::unique_ptr<char[]> data;
  // For each sector, the last launch that loaded from it and the last that stored to it. Empty until sectors are counted.
  std::vector<uint32_t> touched[2];

  Region(uint64_t base, uint64_t size) : base(base), size(size), data(new char[size]) { poison(data.get(), size); }
};

// Memory hands out addresses that no process can map, so the host faults on them. An address spells out its device and
// its allocation, with a gap between allocations that no overrun crosses.
class Memory {
 public:
  explicit Memory(int device) : device_(device) {}

  uint64_t allocate(uint64_t size);
  void release(uint64_t base) { regions_.erase(base >> offsetBits); }
  void clear() { regions_.clear(); }

  // find returns the allocation that holds all of a range, and refuses if there is none.
  Region& find(uint64_t address, uint64_t size);
  char* bytes(uint64_t address, uint64_t size);

 private:
  static constexpr int offsetBits = 36, markBit = 55, deviceShift = 56;

  int device_;
  uint64_t serial_ = 0;
  std::unordered_map<uint64_t, Region> regions_;
};

}  // namespace cuemu
