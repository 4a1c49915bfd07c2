/* What both laws share: checking the values, the schedule, falling back, and the hard limits.
 * This file follows airpath's controller.py. */
#include <string.h>

#include "airpath_law.h"

static int all_finite(const airpath_real *values, int count)
{
    for (int i = 0; i < count; i++)
        if (!isfinite(values[i])) return 0;
    return 1;
}

static int all_valid(const airpath_real *x)
{
    for (int i = 0; i < AIRPATH_STATES; i++)
        if (x[i] < airpath_tables.valid_low[i] || x[i] > airpath_tables.valid_high[i]) return 0;
    return 1;
}

static airpath_real in_range(airpath_real u, int input)
{
    return real_clip(u, airpath_tables.u_min[input], airpath_tables.u_max[input]);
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
        airpath_real u = isnan(wish[i]) ? c->u[i] : wish[i];
        if (c->has_u && isfinite(slew))
            u = real_clip(u, at_most_changed(c->u[i], -slew), at_most_changed(c->u[i], slew));
        c->u[i] = in_range(u, i);
    }
    c->has_u = 1;
}

/* Each of the next three returns whether its values are sound. */
static int take_applied(airpath_controller *c, const airpath_real *applied)
{
    const int sound = all_finite(applied, AIRPATH_INPUTS);
    if (!c->has_u && !sound) return 0;
    for (int i = 0; i < AIRPATH_INPUTS; i++)
        if (isfinite(applied[i])) c->u[i] = in_range(applied[i], i);
    c->has_u = 1;
    return sound;
}

static int take_setpoint(airpath_controller *c, const airpath_real *setpoint)
{
    if (setpoint && !all_finite(setpoint, AIRPATH_OUTPUTS)) return 0;
    c->has_setpoint = setpoint != NULL;
    if (setpoint) memcpy(c->setpoint, setpoint, sizeof c->setpoint);
    return 1;
}

static int take_disturbance(airpath_controller *c, const airpath_real *v)
{
    const airpath_real *plausible = airpath_tables.plausible + AIRPATH_STATES;
    if (!is_near(v, c->trim + V_TRIM, plausible, AIRPATH_DISTURBANCES)) return 0;
    for (int i = 0; i < AIRPATH_DISTURBANCES; i++) c->v[i] = v[i];
    c->has_v = 1;
    return 1;
}

/* `setpoint` is room for the sample's. */
static airpath_sample sample_of(airpath_controller *c, int point, const airpath_real *x,
                                airpath_real *setpoint)
{
    if (!c->has_u) move(c, c->trim + U_TRIM);
    for (int i = 0; i < AIRPATH_OUTPUTS; i++) {
        const int state = airpath_tables.tracked[i];
        const airpath_real farthest = airpath_tables.plausible[state];
        setpoint[i] = real_clip(c->setpoint[i] - c->trim[state], -farthest, farthest);
        c->last.reference[i] = c->has_setpoint ? c->setpoint[i] : c->trim[state];
    }
    return (airpath_sample){
        .point = point, .taking_over = c->taking_over, .trim = c->trim, .x = x, .u = c->u,
        .v = c->has_v ? c->v : c->trim + V_TRIM, .setpoint = c->has_setpoint ? setpoint : NULL,
        .scratch = &c->scratch,
    };
}

/* With the operating point unknown, there is no trim to move toward. */
static int hold(airpath_controller *c)
{
    airpath_real setpoint[AIRPATH_OUTPUTS];
    if (c->has_trim) {
        const airpath_sample sample = sample_of(c, c->last.point, NULL, setpoint);
        airpath_observe(&c->law, &sample);
    }
    if (!c->has_u) move(c, airpath_tables.points[0].trim + U_TRIM);
    return AIRPATH_FALLBACK;
}

/* On the values in the record. */
static int step(airpath_controller *c, const airpath_real *setpoint, const airpath_real *applied)
{
    const airpath_real *x = c->last.x, *place = c->last.operating_point;
    airpath_real aim[AIRPATH_OUTPUTS];
    airpath_decision found = {0};
    int sound = !applied || take_applied(c, applied);
    if (!all_finite(place, 2)) return hold(c);
    const int present = c->has_trim ? c->last.point : -1;
    const int wanted =
        c->has_trim && airpath_keeps(present, place) ? present : airpath_nearest(place);
    airpath_interpolate(place, c->trim);
    c->has_trim = 1;
    sound &= take_setpoint(c, setpoint) & take_disturbance(c, c->last.disturbance);
    const int seen = is_near(x, c->trim, airpath_tables.plausible, AIRPATH_STATES) && all_valid(x);
    const airpath_sample sample = sample_of(c, wanted, seen ? x : NULL, aim);
    airpath_observe(&c->law, &sample);
    if (seen) c->taking_over = 0;
    if (!(seen && sound && airpath_decide(&c->law, &sample, present, &found))) {
        c->last.point = wanted;
        airpath_coast(&c->law, &sample, found.u);
        if (!AIRPATH_FALLBACK_HOLDS) move(c, found.u);
        return AIRPATH_FALLBACK;
    }
    c->last.point = found.point;
    memcpy(c->gave_way, found.gave_way, sizeof c->gave_way);
    memcpy(c->held_back, found.held_back, sizeof c->held_back);
    move(c, found.u);
    return found.status;
}

void airpath_controller_reset(airpath_controller *c, const airpath_real *u)
{
    airpath_real position[AIRPATH_INPUTS]; /* u may be the record's own */
    const int known = u && all_finite(u, AIRPATH_INPUTS);
    if (known) memcpy(position, u, sizeof position);
    memset(c, 0, sizeof *c);
    if (known) move(c, position);
    c->taking_over = known;
}

int airpath_controller_step_with(airpath_controller *c, const airpath_real *x,
                                 const airpath_real *operating_point,
                                 const airpath_real *setpoint, const airpath_real *disturbance,
                                 const airpath_real *applied, airpath_real *u)
{
    const int budget = AIRPATH_MOST_ITERATIONS + c->extra_iterations;
    airpath_record *last = &c->last;
    for (int i = 0; i < AIRPATH_STATES; i++) last->x[i] = x[i];
    for (int i = 0; i < AIRPATH_AXES; i++) last->operating_point[i] = operating_point[i];
    for (int i = 0; i < AIRPATH_DISTURBANCES; i++)
        last->disturbance[i] = disturbance ? disturbance[i] : NAN;
    memset(c->gave_way, 0, sizeof c->gave_way);
    memset(c->held_back, 0, sizeof c->held_back);
    c->scratch.left = budget;
    c->scratch.ran_out = 0;
    last->status = step(c, setpoint, applied);
    last->iterations = budget - c->scratch.left;
    for (int i = 0; i < AIRPATH_INPUTS; i++) u[i] = last->u[i] = c->u[i];
    return last->status;
}

int airpath_controller_step(airpath_controller *c, const airpath_real *x,
                            const airpath_real *operating_point, airpath_real *u)
{
    return airpath_controller_step_with(c, x, operating_point, NULL, NULL, NULL, u);
}

int airpath_controller_point(const airpath_controller *c) { return c->last.point; }

int airpath_controller_gave_way(const airpath_controller *c, int limit)
{
    return limit >= 0 && limit < AIRPATH_LIMITS && c->gave_way[limit];
}

int airpath_controller_held_back(const airpath_controller *c, int limit)
{
    return limit >= 0 && limit < AIRPATH_LIMITS && c->held_back[limit];
}

int airpath_controller_iterations(const airpath_controller *c) { return c->last.iterations; }
