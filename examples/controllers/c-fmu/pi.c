/* The equations of ../python-law/controller.py as a co-simulation FMU. build.py compiles it. */
#include <math.h>
#include <stdlib.h>

/* The value references, in the order of build.py. */
enum { SIGNAL, OVERRIDE_PCT, REFERENCE, ENGAGE_ABOVE, MIN_PCT, MAX_PCT, PERIOD_MS, KP, KI, COUNT };

typedef struct {
    double real[COUNT], integral_pct;
    int signal_valid;
} Model;

static Model *new_model(void) {
    Model *model = calloc(1, sizeof *model);
    if (model) {
        model->real[KP] = 60.0;
        model->real[KI] = 350.0;
        model->integral_pct = model->real[OVERRIDE_PCT] = 100.0;
    }
    return model;
}

static double clamp(const Model *model, double pct) {
    return fmin(model->real[MAX_PCT], fmax(model->real[MIN_PCT], pct));
}

static void step(Model *model) {
    double *real = model->real;
    int is_cutting = model->signal_valid && real[SIGNAL] >= real[ENGAGE_ABOVE];
    double error = is_cutting ? 1 - real[SIGNAL] / real[REFERENCE] : 0.0;
    double step_pct = real[KI] * error * real[PERIOD_MS] / 1000;
    model->integral_pct = clamp(model, model->integral_pct + step_pct);
    real[OVERRIDE_PCT] = clamp(model, model->integral_pct + real[KP] * error);
}

/* The rest is what an exporter writes for you. build.py adds the functions that do nothing. */
#define MODEL ((Model *)instance)

#if FMI_VERSION == 2
#include "fmi2Functions.h"

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
    return new_model();
}

void fmi2FreeInstance(fmi2Component instance) { free(instance); }

fmi2Status fmi2SetReal(fmi2Component instance, const fmi2ValueReference references[], size_t count,
                       const fmi2Real values[]) {
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= COUNT) return fmi2Error;
        MODEL->real[references[i]] = values[i];
    }
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component instance, const fmi2ValueReference references[], size_t count,
                       fmi2Real values[]) {
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= COUNT) return fmi2Error;
        values[i] = MODEL->real[references[i]];
    }
    return fmi2OK;
}

fmi2Status fmi2SetBoolean(fmi2Component instance, const fmi2ValueReference references[],
                          size_t count, const fmi2Boolean values[]) {
    if (count) MODEL->signal_valid = values[0];
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component instance, fmi2Real time_s, fmi2Real step_s, fmi2Boolean final) {
    step(instance);
    return fmi2OK;
}

#else
#include "fmi3Functions.h"

fmi3Instance fmi3InstantiateCoSimulation(
    fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible, fmi3Boolean logging,
    fmi3Boolean uses_events, fmi3Boolean may_return_early, const fmi3ValueReference intermediates[],
    size_t count, fmi3InstanceEnvironment environment, fmi3LogMessageCallback log,
    fmi3IntermediateUpdateCallback update) {
    return new_model();
}

void fmi3FreeInstance(fmi3Instance instance) { free(instance); }

fmi3Status fmi3SetFloat64(fmi3Instance instance, const fmi3ValueReference references[], size_t count,
                          const fmi3Float64 values[], size_t value_count) {
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= COUNT) return fmi3Error;
        MODEL->real[references[i]] = values[i];
    }
    return fmi3OK;
}

fmi3Status fmi3GetFloat64(fmi3Instance instance, const fmi3ValueReference references[], size_t count,
                          fmi3Float64 values[], size_t value_count) {
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= COUNT) return fmi3Error;
        values[i] = MODEL->real[references[i]];
    }
    return fmi3OK;
}

fmi3Status fmi3SetBoolean(fmi3Instance instance, const fmi3ValueReference references[], size_t count,
                          const fmi3Boolean values[], size_t value_count) {
    if (count) MODEL->signal_valid = values[0];
    return fmi3OK;
}

fmi3Status fmi3DoStep(fmi3Instance instance, fmi3Float64 time_s, fmi3Float64 step_s,
                      fmi3Boolean final, fmi3Boolean *has_event, fmi3Boolean *ends,
                      fmi3Boolean *is_early, fmi3Float64 *reached_s) {
    step(instance);
    *has_event = *ends = *is_early = fmi3False;
    *reached_s = time_s + step_s;
    return fmi3OK;
}
#endif
