// Reads the PTX that clang writes.
#include <algorithm>
#include <map>

#include "ptx.h"
#include "refusal.h"
#include "settings.h"

namespace cuemu {
namespace {

constexpr size_t maxParameterBytes = 4096, maxSharedBytes = 48 << 10;

// Tokens cuts text into words and single marks. The token after the last is empty.
class Tokens {
 public:
  explicit Tokens(const char* text) : rest_(text) { take(); }

  const std::string& peek() const { return next_; }
  int line() const { return line_; }

  std::string take() {
    std::string token = std::move(next_);
    line_ = nextLine_;
    for (;;) {
      if (rest_[0] == '/' && rest_[1] == '/') rest_ += strcspn(rest_, "\n");
      if (!isspace(*rest_)) break;
      nextLine_ += *rest_++ == '\n';
    }
    const char* start = rest_;
    while (*rest_ && (isalnum(*rest_) || strchr("_.$%-\"", *rest_))) rest_++;
    if (rest_ == start && *rest_) rest_++;
    next_.assign(start, rest_);
    return token;
  }

  bool accept(const char* token) {
    if (next_ != token) return false;
    take();
    return true;
  }

  void expect(const char* token) {
    if (std::string found = take(); found != token) reject(format("expected '%s', found", token), found);
  }

  uint64_t number(const std::string& token) const {
    char* end;
    bool real = token.starts_with("0d");
    uint64_t value = strtoull(token.c_str() + (real ? 2 : 0), &end, real ? 16 : 0);
    if (token.empty() || *end) reject("unknown name", token);
    return value;
  }

  uint64_t number() { return number(take()); }

  [[noreturn]] void reject(const std::string& why, const std::string& token) const {
    refuse(CUDA_ERROR_INVALID_PTX, "line %d: %s '%s'", line_, why.c_str(), token.c_str());
  }

 private:
  const char* rest_;
  std::string next_;
  int line_ = 1, nextLine_ = 1;
};

class KernelParser {
 public:
  explicit KernelParser(Tokens& in) : in_(in) {
    kernel_.rows.resize(fixedRows);
    kernel_.rows[alwaysRow].lane[0] = allLanes;
  }

  Kernel parse() {
    kernel_.name = in_.take();
    in_.expect("(");
    while (in_.accept(".param")) {
      variable(parameterBase, kernel_.parameterBytes, maxParameterBytes);
      in_.accept(",");
    }
    in_.expect(")");
    if (in_.accept(".maxntid")) {
      kernel_.maxThreads = in_.number();
      while (in_.accept(",")) kernel_.maxThreads *= in_.number();
    }
    if (in_.accept(".minnctapersm")) in_.number();
    in_.expect("{");
    for (int depth = 1; depth > 0;) {
      if (in_.accept("{")) depth++;
      else if (in_.accept("}")) depth--;
      else statement();
    }
    kernel_.code.push_back({.flow = Flow::exit, .line = in_.line()});
    for (const auto& [at, label] : jumps_) {
      if (!labels_.contains(label)) in_.reject("unknown label", label);
      kernel_.code[at].offset = labels_[label];
    }
    setDepths(kernel_.code);
    return std::move(kernel_);
  }

 private:
  struct Register {
    int row;
    bool predicate;
  };

  struct Operand {
    std::string name;
    bool address = false;
    int64_t offset = 0;
  };

  // variable lays out a parameter or a shared array after the `used` bytes of its space.
  void variable(uint64_t base, size_t& used, size_t most) {
    size_t alignment = in_.accept(".align") ? in_.number() : 1;
    std::string type = in_.take(), name = in_.take();
    size_t size = type.ends_with("64") ? 8 : type.ends_with("32") ? 4 : type == ".b8";
    if (size == 0) in_.reject("unknown type", type);
    alignment = std::max(alignment, size);
    if (in_.accept("[")) {
      size *= in_.number();
      in_.expect("]");
    }
    used = (used + alignment - 1) / alignment * alignment;
    variables_[name] = base + used;
    used += size;
    if (used > most) in_.reject(format("the limit of %zu bytes is passed by", most), name);
  }

  void declareRegisters() {
    bool predicate = in_.take() == ".pred";
    std::string name = in_.take();
    auto declare = [&](const std::string& full) { registers_.try_emplace(full, Register{-1, predicate}); };
    if (!in_.accept("<")) return declare(name);
    for (uint64_t i = in_.number(); i-- > 0;) declare(name + std::to_string(i));
    in_.expect(">");
  }

  void statement() {
    if (in_.accept(".reg")) {
      declareRegisters();
    } else if (in_.accept(".shared")) {
      variable(sharedBase, kernel_.sharedBytes, maxSharedBytes);
    } else if (in_.accept(".pragma")) {
      in_.take();
    } else if (in_.peek().starts_with("$")) {
      labels_[in_.take()] = kernel_.code.size();
      return in_.expect(":");
    } else {
      instruction();
    }
    in_.expect(";");
  }

  void instruction() {
    Instruction made;
    if (in_.accept("@")) {
      made.negate = in_.accept("!") ? allLanes : 0;
      made.guard = row(in_.take(), 'p');
    }
    std::string opcode = in_.take(), braces;
    made.line = in_.line();
    std::vector<Operand> operands;
    while (in_.peek() != ";" && !in_.peek().empty()) {
      if (in_.accept("{")) braces += '{';
      operands.push_back(operand());
      braces += '.';
      if (in_.accept("}")) braces += '}';
      if (!in_.accept(",")) break;
    }
    const Form* form = findForm(opcode, braces);
    if (!form) in_.reject("unknown instruction", opcode);
    made.operation = form->operation;
    made.flow = form->flow;
    int i = 0;
    for (char kind : form->operands) {
      if (!isalpha(kind)) continue;
      const Operand& given = operands[i];
      if (given.address != (kind == 'a')) in_.reject("wrong kind of operand", given.name);
      if (kind == 'a') made.offset = given.offset;
      if (kind == 'l') jumps_.emplace_back(kernel_.code.size(), given.name);
      else made.operand[i] = row(given.name, kind);
      i++;
    }
    kernel_.code.push_back(made);
  }

  Operand operand() {
    if (!in_.accept("[")) return {in_.take()};
    Operand address{in_.take(), true};
    if (in_.accept("+")) address.offset = in_.number();
    in_.expect("]");
    return address;
  }

  // row finds the row of an operand of the given kind. A register gets one on first use.
  int row(const std::string& name, char kind) {
    bool predicate = kind == 'p' || kind == 'P';
    if (auto found = registers_.find(name); found != registers_.end()) {
      Register& known = found->second;
      if (known.predicate != predicate) in_.reject("wrong kind of operand", name);
      if (known.row < 0) known.row = newRow(~0ULL);
      return known.row;
    }
    if (kind == 'd' || kind == 'P') in_.reject("cannot write to", name);
    if (name == "%tid.x") return threadRow;
    if (name == "%ctaid.x") return blockRow;
    if (name == "%ntid.x") return blockSizeRow;
    if (name == "%nctaid.x") return gridSizeRow;
    uint64_t value = variables_.contains(name) ? variables_[name] : in_.number(name);
    if (predicate && value) value = allLanes;
    if (!constants_.contains(value)) constants_[value] = newRow(value);
    return constants_[value];
  }

  int newRow(uint64_t value) {
    std::fill_n(kernel_.rows.emplace_back().lane, lanes, value);
    return kernel_.rows.size() - 1;
  }

  Tokens& in_;
  Kernel kernel_;
  std::map<std::string, Register> registers_;
  std::map<std::string, uint64_t> variables_, labels_;
  std::map<uint64_t, int> constants_;
  std::vector<std::pair<size_t, std::string>> jumps_;
};

void checkHeader(Tokens& in) {
  in.expect(".version");
  std::string version = in.take();
  int major, minor, target;
  if (sscanf(version.c_str(), "%d.%d", &major, &minor) != 2) in.reject("bad version", version);
  // CUDA 11.8 brought PTX 7.8, CUDA 12.0 PTX 8.0, and so on.
  if ((major + 4) * 1000 + minor * 10 > settings().driver) fail(CUDA_ERROR_UNSUPPORTED_PTX_VERSION);
  in.expect(".target");
  std::string name = in.take();
  if (sscanf(name.c_str(), "sm_%d", &target) != 1) in.reject("bad target", name);
  if (target > settings().capability) in.reject("the device is older than", name);
  in.expect(".address_size");
  in.expect("64");
}

}  // namespace

std::vector<Kernel> parse(const char* text) {
  Tokens in(text);
  checkHeader(in);
  std::vector<Kernel> kernels;
  while (!in.peek().empty()) {
    in.expect(".visible");
    in.expect(".entry");
    kernels.push_back(KernelParser(in).parse());
  }
  return kernels;
}

}  // namespace cuemu
