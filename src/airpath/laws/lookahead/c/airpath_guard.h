/* The guard's tables, as airpath's laws/lookahead/guard.py prepares them. */
#ifndef AIRPATH_GUARD_H
#define AIRPATH_GUARD_H

#include "airpath_nominal.h"
#include "airpath_solver.h"

typedef struct {
    airpath_problem problem;
    airpath_premise premise;
    airpath_real unchanged[AIRPATH_INPUTS];
} airpath_guard_point;

extern const airpath_guard_point airpath_guard_points[AIRPATH_POINTS];

#endif
