/* A controller's memory. Private: airpath.h includes it only so that its size is known.
 * All zeros is a controller that has never been reset. */
#ifndef AIRPATH_STATE_H
#define AIRPATH_STATE_H

#define AIRPATH_TRANSITION (2 * AIRPATH_STATES + AIRPATH_INPUTS) /* next x, x and u */
#define AIRPATH_UNKNOWNS (AIRPATH_MOVES + AIRPATH_SLACKS)
#define AIRPATH_MOST_ACTIVE (AIRPATH_UNKNOWNS + 1)

/* One problem at a time: min |s|^2 subject to matrix s <= upper, with rows of length one. */
struct airpath_solver {
    int point, relaxed, warm;
    airpath_real matrix[AIRPATH_ROWS * AIRPATH_UNKNOWNS];
    airpath_real scaling[AIRPATH_ROWS]; /* one over the length that each row had */
    airpath_real lower[AIRPATH_ROWS], upper[AIRPATH_ROWS];
    airpath_real s[AIRPATH_UNKNOWNS], product[AIRPATH_ROWS]; /* product = matrix s */

    /* DAQP's working set and its LDL factors, kept for the warm start. */
    int sense[AIRPATH_ROWS], active[AIRPATH_MOST_ACTIVE], active_count;
    airpath_real multiplier[AIRPATH_MOST_ACTIVE], D[AIRPATH_MOST_ACTIVE];
    airpath_real L[AIRPATH_MOST_ACTIVE * (AIRPATH_MOST_ACTIVE + 1) / 2];
    airpath_real scratch[3][AIRPATH_MOST_ACTIVE];
};

struct airpath_controller {
    int has_u, has_point, has_x_before, has_recent_trim;
    int point, delayed, iterations;
    airpath_real u[AIRPATH_INPUTS], envelope[AIRPATH_OUTPUTS];
    airpath_real x_before[AIRPATH_STATES], deviation_before[AIRPATH_STATES];
    airpath_real recent_trim[AIRPATH_STATES], learnt[AIRPATH_TRANSITION];
    airpath_real theta[AIRPATH_PARAMETERS + AIRPATH_SIGNALS]; /* the signals follow theta */
    unsigned char gave_way[AIRPATH_LIMITS];
    struct airpath_solver solver;
};

#endif
