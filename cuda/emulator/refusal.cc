#include "refusal.h"

#include <cstdarg>
#include <cstdio>

namespace cuemu {
namespace {

std::string formatList(const char* pattern, va_list arguments) {
  char text[1024];
  vsnprintf(text, sizeof text, pattern, arguments);
  return text;
}

}  // namespace

std::atomic<long long> violations;

std::string format(const char* pattern, ...) {
  va_list arguments;
  va_start(arguments, pattern);
  std::string text = formatList(pattern, arguments);
  va_end(arguments);
  return text;
}

void report(const std::string& why) {
  violations++;
  fprintf(stderr, "cuemu: %s\n", why.c_str());
}

void refuse(CUresult code, const char* pattern, ...) {
  va_list arguments;
  va_start(arguments, pattern);
  std::string why = formatList(pattern, arguments);
  va_end(arguments);
  throw Refusal{code, why};
}

void fail(CUresult code) { throw Refusal{code, ""}; }

}  // namespace cuemu
