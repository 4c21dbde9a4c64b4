// Decoded PTX, and the warp that it runs on. One instruction works on all 32 lanes, under a mask.
#pragma once

#include <string>
#include <vector>

#include "memory.h"

namespace cuemu {

constexpr int lanes = 32;
constexpr int maxBlockThreads = 1024;
using Mask = uint32_t;
constexpr Mask allLanes = ~Mask(0);

// Row is one register of a warp. A narrow value is widened when written and cut when read. A predicate is a Mask in
// lane 0. Constants have rows too, so an instruction has only one kind of operand.
struct alignas(64) Row {
  uint64_t lane[lanes];
};

// The first rows of every kernel.
enum FixedRow { alwaysRow, threadRow, blockRow, blockSizeRow, gridSizeRow, fixedRows };

// Parameters and shared memory have addresses of their own, so that a load from the wrong space fails.
constexpr uint64_t parameterBase = 1 << 24, sharedBase = 2 << 24;

struct Traffic {
  long long sectors = 0, distinct = 0;
};

// Spaces is the memory that a launch sees.
struct Spaces {
  Memory& global;
  Region parameters, shared;
  Traffic* traffic;  // null unless sectors are counted
  uint32_t launch;
};

struct Instruction;
using Operation = void (*)(const Instruction&, Row* rows, Mask, Spaces&);

enum class Flow : uint8_t { next, branch, exit, barrier, shuffle };

struct Instruction {
  Operation operation = nullptr;
  Flow flow = Flow::next;
  // The instruction runs in the lanes where row guard, xor negate, is set.
  int guard = alwaysRow;
  Mask negate = 0;
  // The rows of the operands, in the order of the text.
  int operand[5] = {};
  // What an address adds to its register, or the target of a branch.
  int64_t offset = 0;
  // How many instructions lie on every path from here to the end.
  int depth = 0;
  int line = 0;
};

struct Kernel {
  std::string name;
  std::vector<Instruction> code;
  // The rows that a warp starts with.
  std::vector<Row> rows;
  size_t parameterBytes = 0, sharedBytes = 0;
  unsigned maxThreads = maxBlockThreads;
};

// Form is an opcode's meaning. Its operands are spelt with a letter each: d is a register that is written, s a value,
// P and p the same for predicates, a an address, and l a label. Braces stand for themselves.
struct Form {
  std::string operands;
  Operation operation;
  Flow flow = Flow::next;
};

// findForm returns null for an instruction that the emulator does not know.
const Form* findForm(const std::string& opcode, const std::string& braces);

// parse decodes a module, and refuses all that it does not understand.
std::vector<Kernel> parse(const char* text);

// setDepths fills in Instruction::depth.
void setDepths(std::vector<Instruction>& code);

// Runner runs launches of one kernel, and keeps its registers between them.
class Runner {
 public:
  explicit Runner(Kernel kernel);
  const Kernel& kernel() const { return kernel_; }
  void run(unsigned blocks, unsigned threads, Spaces& spaces);

 private:
  Kernel kernel_;
  bool hasBarrier_ = false;
  std::vector<std::vector<Row>> files_;
};

}  // namespace cuemu
