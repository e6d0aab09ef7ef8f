// The FMU of the rings: x' = u - x + 1, by one Euler step. It does next to nothing, so that a run
// times the tool alone, and its output changes at every step. It has every function of FMI 2.0
// for co-simulation, since the peers load no library that lacks one.
#include <stdlib.h>
#include <string.h>

enum { u, x, reals, size = reals * sizeof(double) };
enum { ok, error = 3 };

const char* fmi2GetVersion(void) { return "2.0"; }
const char* fmi2GetTypesPlatform(void) { return "default"; }
void* fmi2Instantiate(void) { return calloc(1, size); }
void fmi2FreeInstance(void* cell) { free(cell); }
int fmi2Reset(void* cell) { return memset(cell, 0, size), ok; }

int fmi2GetReal(double* cell, const unsigned* references, size_t n, double* to) {
  while (n--) to[n] = cell[references[n]];
  return ok;
}
int fmi2SetReal(double* cell, const unsigned* references, size_t n, const double* from) {
  while (n--) cell[references[n]] = from[n];
  return ok;
}
int fmi2DoStep(double* cell, double time, double step) {
  cell[x] += step * (cell[u] - cell[x] + 1);
  return ok;
}

int fmi2GetFMUstate(void* cell, void** state) {
  *state = memcpy(*state ? *state : malloc(size), cell, size);
  return ok;
}
int fmi2SetFMUstate(void* cell, void* state) { return memcpy(cell, state, size), ok; }
int fmi2FreeFMUstate(void* cell, void** state) { return free(*state), *state = NULL, ok; }
int fmi2SerializedFMUstateSize(void* cell, void* state, size_t* n) { return *n = size, ok; }
int fmi2SerializeFMUstate(void* cell, void* state, char* to) { return memcpy(to, state, size), ok; }
int fmi2DeSerializeFMUstate(void* cell, char* from, size_t n, void** state) {
  *state = memcpy(malloc(size), from, size);
  return ok;
}

#define ANSWER(name, status) \
  int fmi2##name(void) { return status; }
ANSWER(SetDebugLogging, ok)
ANSWER(SetupExperiment, ok)
ANSWER(EnterInitializationMode, ok)
ANSWER(ExitInitializationMode, ok)
ANSWER(Terminate, ok)
ANSWER(GetInteger, ok)
ANSWER(GetBoolean, ok)
ANSWER(GetString, ok)
ANSWER(SetInteger, ok)
ANSWER(SetBoolean, ok)
ANSWER(SetString, ok)
ANSWER(GetDirectionalDerivative, error)
ANSWER(SetRealInputDerivatives, error)
ANSWER(GetRealOutputDerivatives, error)
ANSWER(CancelStep, error)
ANSWER(GetStatus, error)
ANSWER(GetRealStatus, error)
ANSWER(GetIntegerStatus, error)
ANSWER(GetBooleanStatus, error)
ANSWER(GetStringStatus, error)
