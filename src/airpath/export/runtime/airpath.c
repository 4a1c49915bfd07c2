/* The switched envelope MPC. This file follows airpath's control/controller.py step by step. */
#include <string.h>

#include "airpath_internal.h"

#define LONGEST_DELAY 3 /* samples for which a switch waits for the new point to become feasible */

/* Where each part stands in theta. x and u_before are deviations from the trim. */
enum {
    X = 0,
    U_BEFORE = X + AIRPATH_STATES,
    OFFSET = U_BEFORE + AIRPATH_INPUTS,
    FLOOR = OFFSET + AIRPATH_STATES,
    TRIM = FLOOR + AIRPATH_OUTPUTS,
    U_TRIM = TRIM + AIRPATH_STATES,
    ONE = U_TRIM + AIRPATH_INPUTS,
    HEIGHTS = ONE + 1,
    FIRST_MOVE = HEIGHTS + AIRPATH_OUTPUTS
};

static int all_finite(const airpath_real *values, int count)
{
    for (int i = 0; i < count; i++)
        if (!isfinite(values[i])) return 0;
    return 1;
}

/* from + change, rounded toward `from`, so that the change is never exceeded. */
static airpath_real at_most_changed(airpath_real from, airpath_real change)
{
    /* Knuth's two-sum: `lost` is exactly what rounding took from the sum. */
    const airpath_real sum = from + change, added = sum - from, kept = sum - added;
    const airpath_real lost = (from - kept) + (change - added);
    const airpath_real last_place = real_abs(sum) * REAL_EPSILON;
    if (change > 0 && lost < 0) return real_max(from, sum - last_place);
    if (change < 0 && lost > 0) return real_min(from, sum + last_place);
    return sum;
}

static void move(airpath_controller *c, const airpath_real *wish)
{
    for (int i = 0; i < AIRPATH_INPUTS; i++) {
        const airpath_real slew = airpath_tables.u_slew[i];
        airpath_real u = wish[i];
        if (c->has_u && isfinite(slew)) {
            u = real_max(u, at_most_changed(c->u[i], -slew));
            u = real_min(u, at_most_changed(c->u[i], slew));
        }
        c->u[i] = real_min(real_max(u, airpath_tables.u_min[i]), airpath_tables.u_max[i]);
    }
    c->has_u = 1;
}

static int fall_back(airpath_controller *c, const airpath_real *toward)
{
    c->has_x_before = c->delayed = 0;
    memset(c->envelope, 0, sizeof c->envelope);
    move(c, toward);
    return AIRPATH_FALLBACK;
}

static int apply(airpath_controller *c, int status)
{
    airpath_real wish[AIRPATH_INPUTS];
    for (int i = 0; i < AIRPATH_INPUTS; i++)
        wish[i] = c->theta[U_TRIM + i] + c->theta[FIRST_MOVE + i];
    move(c, wish);
    for (int i = 0; i < AIRPATH_OUTPUTS; i++)
        c->envelope[i] = status == AIRPATH_OPTIMAL ? c->theta[HEIGHTS + i] : 0;
    return status;
}

static airpath_real residual_of(const airpath_real *transition, const airpath_local *local,
                                int state)
{
    airpath_real sum = 0;
    for (int i = 0; i < AIRPATH_TRANSITION; i++) sum += local->residual[state][i] * transition[i];
    return sum;
}

/* Only as much of the offset is cancelled as keeps its target inside the tightened limits. */
static airpath_real part_to_cancel(const airpath_controller *c, const airpath_local *local)
{
    airpath_real part = 1;
    for (int i = 0; i < AIRPATH_LIMITS; i++) {
        const airpath_real needed = row_times(&local->target_use, i, c->theta + OFFSET);
        const airpath_real taken = row_times(&airpath_tables.on_trim, i, c->theta + TRIM);
        const airpath_real room = real_max(local->target_bound[i] - taken, 0);
        if (needed > room) part = real_min(part, room / needed);
    }
    return part;
}

static int solve(airpath_controller *c, int point, int relaxed)
{
    const airpath_local *local = &airpath_tables.locals[point];
    for (int i = 0; i < AIRPATH_STATES; i++)
        c->theta[OFFSET + i] = residual_of(c->learnt, local, i);
    const airpath_real part = part_to_cancel(c, local);
    c->point = point;
    c->has_point = 1;
    for (int i = 0; i < AIRPATH_OUTPUTS; i++) {
        const airpath_real error = real_abs(c->theta[X + airpath_tables.tracked[i]]);
        c->theta[FLOOR + i] = real_max(local->decay[i] * c->envelope[i], error);
    }
    for (int i = 0; i < AIRPATH_STATES; i++) c->theta[OFFSET + i] *= part;
    return airpath_solve(c, relaxed);
}

static int optimise(airpath_controller *c, int wanted)
{
    const int present = c->point;
    const int may_wait = c->has_point && present != wanted && c->delayed < LONGEST_DELAY;
    if (solve(c, wanted, 0)) {
        c->delayed = 0;
        return apply(c, AIRPATH_OPTIMAL);
    }
    if (may_wait && solve(c, present, 0)) {
        c->delayed++;
        return apply(c, AIRPATH_OPTIMAL);
    }
    c->delayed = 0;
    if (solve(c, wanted, 1)) return apply(c, AIRPATH_RELAXED);
    return fall_back(c, c->theta + U_TRIM);
}

/* Moves the trim's recent mean on, and returns whether the trim was near it. */
static int follow_trim(airpath_controller *c, const airpath_local *local)
{
    int steady = 1;
    if (!c->has_recent_trim) memcpy(c->recent_trim, c->theta + TRIM, sizeof c->recent_trim);
    c->has_recent_trim = 1;
    for (int i = 0; i < AIRPATH_STATES; i++) {
        const airpath_real drift = c->theta[TRIM + i] - c->recent_trim[i];
        c->recent_trim[i] += local->rate * drift;
        steady = steady && real_abs(drift) <= local->steady[i];
    }
    return steady;
}

/* Compare the measurement with the last sample's prediction, and learn the offset. */
static void observe(airpath_controller *c, const airpath_local *local)
{
    airpath_real transition[AIRPATH_TRANSITION];
    int learns = follow_trim(c, local);
    if (!c->has_x_before) return;
    for (int i = 0; i < AIRPATH_STATES; i++) {
        const airpath_real change = c->theta[X + i] - c->deviation_before[i];
        if (real_abs(change) > local->jump[i]) memset(c->envelope, 0, sizeof c->envelope);
        transition[i] = c->theta[X + i];
        transition[AIRPATH_STATES + i] = c->x_before[i] - c->theta[TRIM + i];
    }
    if (!AIRPATH_OFFSET_FREE) return;
    memcpy(transition + 2 * AIRPATH_STATES, c->theta + U_BEFORE, sizeof c->u);
    for (int i = 0; i < AIRPATH_STATES; i++)
        learns = learns && real_abs(residual_of(transition, local, i)) <= local->learnable[i];
    for (int i = 0; i < AIRPATH_TRANSITION; i++)
        c->learnt[i] += local->rate * ((learns ? transition[i] : 0) - c->learnt[i]);
}

/* Puts the deviations from the trim into theta, and returns whether x is plausible. */
static int measure(airpath_controller *c, const airpath_real *x)
{
    c->theta[ONE] = 1;
    for (int i = 0; i < AIRPATH_INPUTS; i++)
        c->theta[U_BEFORE + i] = c->u[i] - c->theta[U_TRIM + i];
    for (int i = 0; i < AIRPATH_STATES; i++) {
        c->theta[X + i] = x[i] - c->theta[TRIM + i];
        if (!(real_abs(c->theta[X + i]) <= airpath_tables.plausible[i])) return 0; /* NaN, too */
    }
    return 1;
}

static int step(airpath_controller *c, const airpath_real *x, const airpath_real *place)
{
    if (!all_finite(place, 2))
        return fall_back(c, c->has_u ? c->u : airpath_tables.locals[0].trim + AIRPATH_STATES);
    const int stays = c->has_point && airpath_keeps(c->point, place);
    const int wanted = stays ? c->point : airpath_nearest(place);
    airpath_interpolate(place, c->theta + TRIM);
    if (!c->has_u) move(c, c->theta + U_TRIM);
    if (!measure(c, x)) {
        c->point = wanted;
        c->has_point = 1;
        return fall_back(c, c->theta + U_TRIM);
    }
    observe(c, &airpath_tables.locals[wanted]);
    memcpy(c->x_before, x, sizeof c->x_before);
    memcpy(c->deviation_before, c->theta + X, sizeof c->deviation_before);
    c->has_x_before = 1;
    return optimise(c, wanted);
}

void airpath_controller_reset(airpath_controller *c, const airpath_real *u)
{
    memset(c, 0, sizeof *c);
    if (u && all_finite(u, AIRPATH_INPUTS)) move(c, u);
}

int airpath_controller_step(airpath_controller *c, const airpath_real *x,
                            const airpath_real *operating_point, airpath_real *u)
{
    airpath_real place[2] = {0, 0};
    for (int i = 0; i < AIRPATH_AXES; i++) place[i] = operating_point[i];
    c->iterations = 0;
    memset(c->gave_way, 0, sizeof c->gave_way);
    const int status = step(c, x, place);
    memcpy(u, c->u, sizeof c->u);
    return status;
}

int airpath_controller_point(const airpath_controller *c) { return c->point; }

int airpath_controller_gave_way(const airpath_controller *c, int limit)
{
    return limit >= 0 && limit < AIRPATH_LIMITS && c->gave_way[limit];
}

int airpath_controller_iterations(const airpath_controller *c) { return c->iterations; }
