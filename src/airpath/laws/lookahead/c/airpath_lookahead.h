/* The look-ahead law, and its tables as airpath's laws/lookahead/points.py prepares them. */
#ifndef AIRPATH_LOOKAHEAD_H
#define AIRPATH_LOOKAHEAD_H

#include "airpath_law.h"
#include "airpath_solver.h"

typedef struct {
    airpath_problem problem;
    airpath_blocked residual; /* on a whole past, oldest first */
    airpath_real surprise[AIRPATH_STATES], small_error[AIRPATH_OUTPUTS];
#if AIRPATH_KALMAN
    const airpath_real *past; /* the gains, by lag, state or input, and state */
    airpath_real offset[AIRPATH_STATES][AIRPATH_STATES], loads[V_TRIM][AIRPATH_STATES];
#else
    airpath_real rate, doubted;
#endif
    airpath_real centre_rate;
    airpath_real reach[AIRPATH_INPUTS], bound[AIRPATH_LIMITS];
} airpath_lookahead_point;

extern const airpath_lookahead_point airpath_lookahead_points[AIRPATH_POINTS];

/* As in airpath_law.h, for the guard to call. */
void airpath_lookahead_observe(struct airpath_lookahead *law, const airpath_sample *sample);
int airpath_lookahead_decide(struct airpath_lookahead *law, const airpath_sample *sample,
                             airpath_decision *decision);

#endif
