// Schedules blocks, warps and the lanes of a warp.
#include <algorithm>
#include <bit>
#include <numeric>

#include "ptx.h"
#include "refusal.h"

namespace cuemu {
namespace {

// Warp runs its lanes in groups that share a program counter. The deepest group goes first, so lanes that part at a
// branch meet again at the first instruction that all their paths share, as on a GPU.
class Warp {
 public:
  void start(Row* rows, Mask present) {
    rows_ = rows;
    present_ = present;
    groups_[0] = {0, present, false};
    count_ = 1;
  }

  // run returns the barrier at which the warp has arrived, or null once it has ended.
  const Instruction* run(const Instruction* code, Spaces& spaces) {
    while (count_ > 0) {
      Group group = takeDeepest(code);
      int floor = -1;
      for (int g = 0; g < count_; g++) {
        if (!groups_[g].stalled) floor = std::max(floor, code[groups_[g].at].depth);
      }
      if (const Instruction* barrier = advance(code, group, floor, spaces)) return barrier;
    }
    return nullptr;
  }

  int line() const { return current_->line; }

 private:
  struct Group {
    int at;
    Mask mask;
    // The group is at a shuffle or a barrier, and lacks lanes.
    bool stalled;
  };

  void put(Group group) {
    for (int g = 0; g < count_; g++) {
      if (groups_[g].at != group.at) continue;
      groups_[g] = {group.at, groups_[g].mask | group.mask, false};
      return;
    }
    groups_[count_++] = group;
  }

  Group takeDeepest(const Instruction* code) {
    int best = -1;
    for (int g = 0; g < count_; g++) {
      if (!groups_[g].stalled && (best < 0 || code[groups_[g].at].depth > code[groups_[best].at].depth)) best = g;
    }
    if (best < 0) {
      current_ = &code[groups_[0].at];
      refuse(CUDA_ERROR_ILLEGAL_INSTRUCTION, "divergent %s: only lanes %#x reach it",
             current_->flow == Flow::barrier ? "barrier" : "shuffle", groups_[0].mask);
    }
    Group group = groups_[best];
    groups_[best] = groups_[--count_];
    return group;
  }

  // members returns the lanes that a shuffle waits for.
  Mask members(const Instruction& in, Mask mask) const {
    const uint64_t* named = rows_[in.operand[4]].lane;
    uint64_t all = 0, unnamed = 0;
    for (uint64_t l = 0; l < lanes; l++) {
      uint64_t active = uint64_t(mask) >> l & 1;
      all |= named[l] & -active;
      unnamed |= active & ~(named[l] >> l);
    }
    if (unnamed) refuse(CUDA_ERROR_ILLEGAL_INSTRUCTION, "a lane shuffles with a mask that leaves itself out");
    return all;
  }

  // advance runs a group until it parts, stalls, ends or is no deeper than floor. It returns a barrier that it passes.
  const Instruction* advance(const Instruction* code, Group group, int floor, Spaces& spaces) {
    Row* rows = rows_;
    const Instruction* in = code + group.at;
    do {
      current_ = in;
      int at = in - code;
      Mask mask = group.mask & (rows[in->guard].lane[0] ^ in->negate);
      if (!mask) {
        in++;
      } else if (in->flow == Flow::next) [[likely]] {
        in->operation(*in, rows, mask, spaces);
        in++;
      } else if (in->flow == Flow::branch && mask == group.mask) {
        in = code + in->offset;
      } else if (in->flow == Flow::branch || in->flow == Flow::exit) {
        if (in->flow == Flow::branch) put({int(in->offset), mask, false});
        if (mask != group.mask) put({at + 1, group.mask & ~mask, false});
        return nullptr;
      } else if ((in->flow == Flow::shuffle ? members(*in, mask) : present_) & ~mask) {
        // A stalled group may be waiting here already; together they try again.
        put({at, group.mask, true});
        return nullptr;
      } else if (in->flow == Flow::shuffle) {
        in->operation(*in, rows, mask, spaces);
        in++;
      } else {
        put({at + 1, mask, false});
        return in;
      }
    } while (in->depth > floor);
    put({int(in - code), group.mask, false});
    return nullptr;
  }

  Row* rows_;
  Mask present_;
  Group groups_[lanes];
  int count_;
  const Instruction* current_;
};

// Order is a permutation of 0 to n-1 that changes with its seed.
class Order {
 public:
  Order(uint64_t n, uint64_t seed) : n_(n) {
    uint64_t bits = (seed + 1) * 0x9e3779b97f4a7c15;
    first_ = (bits >> 40) % n;
    for (step_ = (bits >> 16) % n; std::gcd(step_, n) != 1;) step_++;
  }
  unsigned operator[](uint64_t i) const { return (first_ + i * step_) % n_; }

 private:
  uint64_t n_, first_, step_;
};

void fill(Row& row, uint64_t first, uint64_t step = 0) {
  for (int l = 0; l < lanes; l++) row.lane[l] = first + l * step;
}

}  // namespace

// An instruction's depth is the size of its set of post-dominators.
void setDepths(std::vector<Instruction>& code) {
  size_t n = code.size(), words = n / 64 + 1;
  std::vector<uint64_t> sets(n * words, ~0ULL);
  for (bool changed = true; changed;) {
    changed = false;
    for (size_t i = n; i-- > 0;) {
      Instruction& in = code[i];
      bool continues = in.guard != alwaysRow || (in.flow != Flow::branch && in.flow != Flow::exit);
      in.depth = 0;
      for (size_t w = 0; w < words; w++) {
        uint64_t set = in.flow == Flow::exit ? 0 : ~0ULL;
        if (continues) set &= sets[(i + 1) * words + w];
        if (in.flow == Flow::branch) set &= sets[in.offset * words + w];
        if (w == i / 64) set |= 1ULL << i % 64;
        changed |= set != sets[i * words + w];
        sets[i * words + w] = set;
        in.depth += std::popcount(set);
      }
    }
  }
}

Runner::Runner(Kernel kernel) : kernel_(std::move(kernel)) {
  for (const Instruction& in : kernel_.code) hasBarrier_ |= in.flow == Flow::barrier;
}

void Runner::run(unsigned blocks, unsigned threads, Spaces& spaces) {
  unsigned warpCount = (threads + lanes - 1) / lanes;
  // Without a barrier each warp runs to its end, so all can use one set of registers, which stays in the cache.
  while (files_.size() < (hasBarrier_ ? warpCount : 1)) files_.push_back(kernel_.rows);
  for (std::vector<Row>& rows : files_) {
    fill(rows[blockSizeRow], threads);
    fill(rows[gridSizeRow], blocks);
  }
  Warp warps[maxBlockThreads / lanes];
  Order blockOrder(blocks, spaces.launch);
  unsigned block = 0, w = 0;
  try {
    for (unsigned b = 0; b < blocks; b++) {
      block = blockOrder[b];
      poison(spaces.shared.data.get(), spaces.shared.size);
      Order warpOrder(warpCount, spaces.launch + b);
      const Instruction* barrier = nullptr;
      do {
        bool starting = !barrier;
        for (unsigned i = 0; i < warpCount; i++) {
          w = warpOrder[i];
          if (starting) {
            Row* rows = files_[hasBarrier_ ? w : 0].data();
            fill(rows[threadRow], w * lanes, 1);
            fill(rows[blockRow], block);
            warps[w].start(rows, allLanes >> (lanes - std::min<unsigned>(lanes, threads - w * lanes)));
          }
          const Instruction* reached = warps[w].run(kernel_.code.data(), spaces);
          if (i > 0 && reached != barrier) {
            refuse(CUDA_ERROR_ILLEGAL_INSTRUCTION, "divergent barrier: not all warps reach line %d",
                   (barrier ? barrier : reached)->line);
          }
          barrier = reached;
        }
      } while (barrier);
    }
  } catch (const Refusal& refusal) {
    refuse(refusal.code, "%s, line %d, block %u, warp %u: %s", kernel_.name.c_str(), warps[w].line(), block, w,
           refusal.why.c_str());
  }
}

}  // namespace cuemu
