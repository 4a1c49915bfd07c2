/* The shape of the tables, and what the runtime's files share. */
#ifndef AIRPATH_INTERNAL_H
#define AIRPATH_INTERNAL_H

#include <float.h>
#include <math.h>

#include "airpath.h"

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "Compile airpath without fast math: it must see NaN to reject a bad measurement."
#endif

#if AIRPATH_FLOAT32
#define REAL_EPSILON FLT_EPSILON
#define real_abs fabsf
#define real_sqrt sqrtf
#else
#define REAL_EPSILON DBL_EPSILON
#define real_abs fabs
#define real_sqrt sqrt
#endif

#define TRIMS (AIRPATH_STATES + AIRPATH_INPUTS) /* a trim lists the states, then the inputs */

/* Row r has the entries start[r] to start[r + 1] - 1. */
typedef struct {
    int count;
    const airpath_index *start, *column;
    const airpath_real *value;
} airpath_sparse;

/* signals = from_solution s + from_parameters theta, and rows (theta, signals) <= 0.
 * The signals start with the envelope's heights and the first move. In the relaxed problem,
 * row r may reach give[r] times the slack slack[r]. */
typedef struct {
    airpath_sparse from_solution, from_parameters, rows;
    const airpath_index *limit; /* by row; AIRPATH_LIMITS for a row of the envelope */
    const airpath_index *slack;
    const airpath_real *give;
} airpath_problem;

/* All that the controller needs at one point. */
typedef struct {
    airpath_problem problem;
    airpath_real trim[TRIMS];
    airpath_real reach[2][2]; /* by axis: the ends of its cell, widened by the hysteresis */
    airpath_real residual[AIRPATH_STATES][AIRPATH_TRANSITION]; /* [I -A -B] */
    airpath_real jump[AIRPATH_STATES], learnable[AIRPATH_STATES], steady[AIRPATH_STATES], rate;
    airpath_real decay[AIRPATH_OUTPUTS];
    airpath_sparse target_use; /* by limit: the room that the target of an offset takes */
    airpath_real target_bound[AIRPATH_LIMITS];
} airpath_local;

/* The points that share a value of the first axis, in the order of the second. */
typedef struct {
    int count;
    const airpath_real *knots;
    const airpath_index *points;
} airpath_line;

typedef struct {
    airpath_real u_min[AIRPATH_INPUTS], u_max[AIRPATH_INPUTS], u_slew[AIRPATH_INPUTS];
    airpath_real plausible[AIRPATH_STATES];
    airpath_index tracked[AIRPATH_OUTPUTS];
    airpath_sparse on_trim; /* by limit: the room that a trim takes */
    airpath_real line_places[AIRPATH_LINES];
    airpath_line lines[AIRPATH_LINES];
    airpath_local locals[AIRPATH_POINTS];
} airpath_table_set;

extern const airpath_table_set airpath_tables;

/* airpath_schedule.c. A place has two coordinates; a missing axis is zero. */
int airpath_nearest(const airpath_real *place);
int airpath_keeps(int point, const airpath_real *place);
void airpath_interpolate(const airpath_real *place, airpath_real *trim);

/* airpath_solver.c. Solves the problem of the controller's point for its theta, and returns
 * whether that succeeded. If so, the first signals and gave_way are filled in. */
int airpath_solve(airpath_controller *controller, int relaxed);

static inline airpath_real real_min(airpath_real a, airpath_real b) { return a < b ? a : b; }
static inline airpath_real real_max(airpath_real a, airpath_real b) { return a > b ? a : b; }

static inline airpath_real row_times(const airpath_sparse *matrix, int row, const airpath_real *v)
{
    airpath_real sum = 0;
    for (long k = matrix->start[row]; k < (long)matrix->start[row + 1]; k++)
        sum += matrix->value[k] * v[matrix->column[k]];
    return sum;
}

#endif
