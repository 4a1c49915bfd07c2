/* The controller as an FMI 2.0 co-simulation unit. The importing tool supplies the FMI headers. */
#include <math.h>
#include <string.h>

#include "airpath.h"
#include "airpath_fmu.h"
#include "fmi2Functions.h"

#define ON_TIME 1e-6 /* samples by which rounding in the step sizes may miss a sample instant */

/* The value references of each type, in the order of modelDescription.xml. */
enum {
    X = 0,
    OPERATING_POINT = X + AIRPATH_STATES,
    DISTURBANCE = OPERATING_POINT + AIRPATH_AXES,
    SETPOINT = DISTURBANCE + AIRPATH_DISTURBANCES,
    APPLIED = SETPOINT + AIRPATH_OUTPUTS,
    U = APPLIED + AIRPATH_INPUTS, /* the first that is an output of the unit */
    REFERENCE = U + AIRPATH_INPUTS,
    REALS = REFERENCE + AIRPATH_OUTPUTS
};
enum { USE_SETPOINT, USE_APPLIED, BOOLEANS };
enum { STATUS, POINT, ITERATIONS, INTEGERS };

/* All that changes. It holds no pointers, so its bytes are its serialised form. */
typedef struct {
    char guid[sizeof FMU_GUID];
    fmi2Real reals[REALS];
    fmi2Boolean booleans[BOOLEANS];
    fmi2Integer integers[INTEGERS];
    double due; /* samples until the next sample instant */
    int has_stepped, has_warned;
    airpath_controller controller;
} state;

typedef struct {
    state now;
    fmi2CallbackFunctions tool;
    char name[];
} unit;

static fmi2Status report(const unit *self, fmi2Status status, const char *message)
{
    const char *category = status == fmi2Warning ? "logStatusWarning" : "logStatusError";
    if (self->tool.logger)
        self->tool.logger(self->tool.componentEnvironment, self->name, status, category, message);
    return status;
}

/* Whether each reference is below `end`. */
static int known(const unit *self, const fmi2ValueReference *references, size_t count, size_t end)
{
    for (size_t i = 0; i < count; i++)
        if (references[i] >= end) {
            report(self, fmi2Error, "No such variable exists, or it cannot be set.");
            return 0;
        }
    return 1;
}

static void sample(state *now)
{
    airpath_real given[U], u[AIRPATH_INPUTS];
    for (int i = 0; i < U; i++) given[i] = (airpath_real)now->reals[i];
    const airpath_real *setpoint = now->booleans[USE_SETPOINT] ? given + SETPOINT : NULL;
    const airpath_real *applied = now->booleans[USE_APPLIED] ? given + APPLIED : NULL;
    if (!now->has_stepped) airpath_controller_reset(&now->controller, applied);
    now->has_stepped = 1;
    airpath_controller_step_with(&now->controller, given + X, given + OPERATING_POINT, setpoint,
                                 given + DISTURBANCE, applied, u);
    const airpath_record *last = &now->controller.last;
    for (int i = 0; i < AIRPATH_INPUTS; i++) now->reals[U + i] = u[i];
    for (int i = 0; i < AIRPATH_OUTPUTS; i++) now->reals[REFERENCE + i] = last->reference[i];
    now->integers[STATUS] = last->status;
    now->integers[POINT] = last->point;
    now->integers[ITERATIONS] = last->iterations;
}

/* The controller steps at each sample instant from the step's start to just before its end. */
fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real size, fmi2Boolean is_final)
{
    state *now = &((unit *)c)->now;
    const double samples = size / FMU_SAMPLE_TIME;
    long taken = 0;
    (void)time, (void)is_final;
    if (!(samples >= 0 && samples < 1e9)) return report(c, fmi2Error, "The step size is invalid.");
    for (; now->due < samples - ON_TIME; now->due += 1, taken++) sample(now);
    now->due = fabs(now->due - samples) <= ON_TIME ? 0 : now->due - samples;
    if (taken <= 1 || now->has_warned) return fmi2OK;
    now->has_warned = 1;
    return report(c, fmi2Warning, "The step size is above the controller's sample time, so it "
                                  "steps on old measurements. Use the sample time as the step size.");
}

fmi2Status fmi2Reset(fmi2Component c)
{
    state *now = &((unit *)c)->now;
    memset(now, 0, sizeof *now);
    memcpy(now->guid, FMU_GUID, sizeof now->guid);
    memcpy(now->reals, START_VALUES, sizeof now->reals);
    return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *tool, fmi2Boolean visible,
                              fmi2Boolean logging)
{
    (void)resources, (void)visible, (void)logging;
    if (!name || !guid || !tool || !tool->allocateMemory || !tool->freeMemory) return NULL;
    unit *self = tool->allocateMemory(1, sizeof *self + strlen(name) + 1);
    if (!self) return NULL;
    memcpy(&self->tool, tool, sizeof *tool);
    strcpy(self->name, name);
    fmi2Reset(self);
    if (type == fmi2CoSimulation && strcmp(guid, FMU_GUID) == 0) return self;
    report(self, fmi2Error, "This binary is for co-simulation, with its own modelDescription.xml.");
    tool->freeMemory(self);
    return NULL;
}

void fmi2FreeInstance(fmi2Component c)
{
    if (c) ((unit *)c)->tool.freeMemory(c);
}

#define GETTER(name, type, member, end)                                                     \
    fmi2Status name(fmi2Component c, const fmi2ValueReference at[], size_t n, type value[]) \
    {                                                                                       \
        if (!known(c, at, n, end)) return fmi2Error;                                        \
        for (size_t i = 0; i < n; i++) value[i] = ((unit *)c)->now.member[at[i]];           \
        return fmi2OK;                                                                      \
    }
#define SETTER(name, type, member, end)                                                           \
    fmi2Status name(fmi2Component c, const fmi2ValueReference at[], size_t n, const type value[]) \
    {                                                                                             \
        if (!known(c, at, n, end)) return fmi2Error;                                              \
        for (size_t i = 0; i < n; i++) ((unit *)c)->now.member[at[i]] = value[i];                 \
        return fmi2OK;                                                                            \
    }

/* The standard lets a tool set an output's start value, before the first step. */
#define SETTABLE(inputs, all) (((unit *)c)->now.has_stepped ? (inputs) : (all))

GETTER(fmi2GetReal, fmi2Real, reals, REALS)
GETTER(fmi2GetInteger, fmi2Integer, integers, INTEGERS)
GETTER(fmi2GetBoolean, fmi2Boolean, booleans, BOOLEANS)
SETTER(fmi2SetReal, fmi2Real, reals, SETTABLE(U, REALS))
SETTER(fmi2SetInteger, fmi2Integer, integers, SETTABLE(0, INTEGERS))
SETTER(fmi2SetBoolean, fmi2Boolean, booleans, BOOLEANS)

static fmi2Status store(const unit *self, const void *bytes, fmi2FMUstate *copy)
{
    if (!*copy && !(*copy = self->tool.allocateMemory(1, sizeof(state))))
        return report(self, fmi2Error, "There is no memory for the state.");
    memcpy(*copy, bytes, sizeof(state));
    return fmi2OK;
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *copy)
{
    return store(c, &((unit *)c)->now, copy);
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate copy)
{
    if (!copy) return report(c, fmi2Error, "The state is missing.");
    memcpy(&((unit *)c)->now, copy, sizeof(state));
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *copy)
{
    if (*copy) ((unit *)c)->tool.freeMemory(*copy);
    *copy = NULL;
    return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate copy, size_t *size)
{
    (void)c, (void)copy;
    *size = sizeof(state);
    return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate copy, fmi2Byte bytes[], size_t size)
{
    if (!copy || size < sizeof(state)) return report(c, fmi2Error, "The buffer is too small.");
    memcpy(bytes, copy, sizeof(state));
    return fmi2OK;
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate *copy)
{
    if (size != sizeof(state) || memcmp(bytes, FMU_GUID, sizeof FMU_GUID) != 0)
        return report(c, fmi2Error, "This state is not from this unit.");
    *copy = NULL;
    return store(c, bytes, copy);
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

/* The standard wants all of its functions, and those below have nothing to do here. */
#ifdef __GNUC__
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif
#define DONE(name, parameters) fmi2Status name parameters { return fmi2OK; }
#define UNSUPPORTED(name, parameters) \
    fmi2Status name parameters { return report(c, fmi2Error, #name " is not supported."); }
#define NO_STATUS(name, type) \
    fmi2Status name(fmi2Component c, const fmi2StatusKind kind, type *value) { return fmi2Discard; }
#define NO_STRINGS(name, type)                                                              \
    fmi2Status name(fmi2Component c, const fmi2ValueReference at[], size_t n, type value[]) \
    {                                                                                       \
        return known(c, at, n, 0) ? fmi2OK : fmi2Error;                                     \
    }

DONE(fmi2SetDebugLogging, (fmi2Component c, fmi2Boolean on, size_t n, const fmi2String kinds[]))
DONE(fmi2SetupExperiment, (fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                           fmi2Real start, fmi2Boolean has_stop, fmi2Real stop))
DONE(fmi2EnterInitializationMode, (fmi2Component c))
DONE(fmi2ExitInitializationMode, (fmi2Component c))
DONE(fmi2Terminate, (fmi2Component c))
UNSUPPORTED(fmi2CancelStep, (fmi2Component c))
UNSUPPORTED(fmi2GetDirectionalDerivative,
            (fmi2Component c, const fmi2ValueReference of[], size_t m,
             const fmi2ValueReference by[], size_t n, const fmi2Real seed[], fmi2Real value[]))
UNSUPPORTED(fmi2SetRealInputDerivatives, (fmi2Component c, const fmi2ValueReference at[], size_t n,
                                          const fmi2Integer order[], const fmi2Real value[]))
UNSUPPORTED(fmi2GetRealOutputDerivatives, (fmi2Component c, const fmi2ValueReference at[], size_t n,
                                           const fmi2Integer order[], fmi2Real value[]))
NO_STRINGS(fmi2GetString, fmi2String)
NO_STRINGS(fmi2SetString, const fmi2String)
NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetRealStatus, fmi2Real)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetBooleanStatus, fmi2Boolean)
NO_STATUS(fmi2GetStringStatus, fmi2String)
