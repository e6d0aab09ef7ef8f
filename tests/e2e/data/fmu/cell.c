// An FMU of FMI 2.0 with one input and one output, whose behaviour a test fills in as the macros
// HEAD, START and STEP. In initialization mode, its output is its input plus one. It cannot be
// reset.
#include <fenv.h>
#include <stdio.h>
#include <stdlib.h>

#define u (real[0])
#define y (real[1])
enum { ok, error = 3 };

static const char* text = "";
HEAD

    void*
    fmi2Instantiate(void) {
  return calloc(3, sizeof(double));
}
void fmi2FreeInstance(void* real) { free(real); }
int fmi2Reset(void) { return error; }
int fmi2SetupExperiment(void) { return ok; }
int fmi2EnterInitializationMode(void) { return ok; }
int fmi2ExitInitializationMode(double* real) {
  real[2] = 1;
  START;
  return ok;
}
int fmi2Terminate(void) { return ok; }
int fmi2DoStep(double* real, double time) {
  STEP;
  return ok;
}
int fmi2GetReal(double* real, const unsigned* references, size_t n, double* to) {
  while (n--) to[n] = references[n] == 1 && !real[2] ? u + 1 : real[references[n]];
  return ok;
}
int fmi2SetReal(double* real, const unsigned* references, size_t n, const double* from) {
  while (n--) real[references[n]] = from[n];
  return ok;
}
int fmi2GetString(void* real, void* references, size_t n, const char** to) {
  *to = text;
  return ok;
}
