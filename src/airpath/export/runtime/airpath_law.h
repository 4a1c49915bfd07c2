/* What the controller and a control law tell each other. An export holds one law. */
#ifndef AIRPATH_LAW_H
#define AIRPATH_LAW_H

#include "airpath_tables.h"

/* One sample, in the config's units. All values are finite. */
typedef struct {
    int point;       /* the one that the schedule wants */
    int taking_over; /* whether u is a real position, and no measurement has come since */
    const airpath_real *trim;
    const airpath_real *x; /* NULL if the measurement is missing */
    const airpath_real *u; /* what the actuators did since the last sample */
    const airpath_real *v;
    const airpath_real *setpoint; /* from the outputs' trims; NULL for none */
    struct airpath_scratch *scratch;
} airpath_sample;

typedef struct {
    int point, status;
    airpath_real u[AIRPATH_INPUTS];
    unsigned char gave_way[AIRPATH_LIMITS], held_back[AIRPATH_LIMITS];
} airpath_decision;

/* Each sample calls observe, and then decide, coast or both. All zeros is a law with no past. */
void airpath_observe(struct airpath_law *law, const airpath_sample *sample);

/* Fills in a zeroed decision, or returns 0 if the solver fails. `present` is the point of the
 * last step, or -1. */
int airpath_decide(struct airpath_law *law, const airpath_sample *sample, int present,
                   airpath_decision *decision);

/* The inputs to move toward when the step falls back. */
void airpath_coast(struct airpath_law *law, const airpath_sample *sample, airpath_real *wish);

static inline int any_set(const unsigned char *limits)
{
    for (int i = 0; i < AIRPATH_LIMITS; i++)
        if (limits[i]) return 1;
    return 0;
}

#endif
