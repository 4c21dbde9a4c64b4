// Makes a table of a library's functions, and a call_NAME for each, from
// FUNCTIONS(X), which lists X(result, name, (parameters), (arguments)).
// The table is static, so only one file of a package may include this.

#define SLOT(result, name, parameters, arguments) slot_##name,
enum { FUNCTIONS(SLOT) slot_count };

static void *slots[slot_count];
static inline void **table(void) { return slots; }

#define NAME(result, name, parameters, arguments) #name " "
static inline const char *symbols(void) { return FUNCTIONS(NAME); }

#define CALL(result, name, parameters, arguments) \
  static inline result call_##name parameters { return ((result(*) parameters)slots[slot_##name])arguments; }
FUNCTIONS(CALL)
