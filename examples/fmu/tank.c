/* A heated tank, as an FMI 2.0 co-simulation: capacity * dT/dt = power - loss * (T - 20).
   Only the functions that a plain simulation calls do anything; build.py adds the others. */
#include <math.h>
#include <stdlib.h>

#include "fmi2Functions.h"

enum { POWER, LOSS, CAPACITY, TEMPERATURE, COUNT }; /* the value references */

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
  double *v = malloc(COUNT * sizeof(double));
  if (v) v[POWER] = 100, v[LOSS] = 5, v[CAPACITY] = 4000, v[TEMPERATURE] = 20;
  return v;
}

void fmi2FreeInstance(fmi2Component c) { free(c); }

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference at[], size_t n,
                       const fmi2Real values[]) {
  for (size_t i = 0; i < n; i++) ((double *)c)[at[i]] = values[i];
  return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference at[], size_t n,
                       fmi2Real values[]) {
  for (size_t i = 0; i < n; i++) values[i] = ((double *)c)[at[i]];
  return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real now, fmi2Real step, fmi2Boolean forget) {
  double *v = c, steady = 20 + v[POWER] / v[LOSS];
  v[TEMPERATURE] = steady + (v[TEMPERATURE] - steady) * exp(-v[LOSS] / v[CAPACITY] * step);
  return fmi2OK;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start, fmi2Boolean has_stop, fmi2Real stop) {
  return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2Terminate(fmi2Component c) { return fmi2OK; }
const char *fmi2GetVersion(void) { return fmi2Version; }
const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
