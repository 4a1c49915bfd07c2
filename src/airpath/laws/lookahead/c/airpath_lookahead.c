/* The look-ahead law: an MPC on the lagged model, whose state is the measured past.
 * This file follows airpath's laws/lookahead/planner.py. */
#include <string.h>

#include "airpath_lookahead.h"

#define GIVEN_WAY REAL(1e-3) /* spreads; a soft row always gives a little, and this much counts */
#define SLEW_USED REAL(0.99) /* by the reach, so that its row never coincides with the slew's */

enum {
    NOW = AIRPATH_LAGS, /* the last row of a past */
    OFFSET = AIRPATH_LAGS * AIRPATH_TRIMS, /* in theta, after the past */
    DOUBT = OFFSET + AIRPATH_STATES,
    SETPOINT = DOUBT + AIRPATH_STATES,
    REST = SETPOINT + AIRPATH_OUTPUTS,
    ROOM = REST + AIRPATH_INPUTS
};

typedef struct airpath_lookahead law;
typedef airpath_lookahead_point local;

static void residual_of(const local *at, const airpath_real *past, airpath_real *residual)
{
    airpath_real blocks[AIRPATH_STATES + 3] = {0};
    blocked_times(&at->residual, past, blocks);
    memcpy(residual, blocks, AIRPATH_STATES * sizeof *residual);
}

#if AIRPATH_KALMAN
/* The past holds the reading. `expected` is NULL if there is no surprise to learn from. */
static void learn(law *self, const local *at, const airpath_real *expected)
{
    airpath_real surprise[AIRPATH_STATES], offset[AIRPATH_STATES];
    const airpath_real *gain = at->past;
    if (!expected) return;
    for (int i = 0; i < AIRPATH_STATES; i++) surprise[i] = self->past[NOW][i] - expected[i];
    residual_of(at, (const airpath_real *)self->learnt, offset);
    for (int i = 0; i < AIRPATH_STATES; i++)
        offset[i] += dot(at->offset[i], surprise, AIRPATH_STATES);
    for (int row = 1; row <= NOW; row++)
        for (int i = 0; i < V_TRIM; i++, gain += AIRPATH_STATES)
            self->past[row][i] += dot(gain, surprise, AIRPATH_STATES);
    for (int i = 0; i < AIRPATH_TRIMS; i++)
        self->learnt[0][i] = i < V_TRIM ? dot(at->loads[i], offset, AIRPATH_STATES) : 0;
    for (int row = 1; row <= NOW; row++)
        memcpy(self->learnt[row], self->learnt[0], sizeof self->learnt[0]);
}
#else
static void learn(law *self, const local *at, const airpath_real *expected)
{
    (void)expected;
    const airpath_real rate = at->rate, doubted = at->doubted;
    for (int row = 0; row <= NOW; row++)
        for (int i = 0; i < AIRPATH_TRIMS; i++) {
            const airpath_real news =
                self->past[row][i] - self->trim[i] - self->learnt[row][i] + self->doubt[row][i];
            self->learnt[row][i] += rate * news;
            self->doubt[row][i] = doubted * news;
        }
}
#endif

/* Take the plant to be at rest, so that the first move is no bump. A small error from the setpoint
 * may be noise, so it comes in as a surprise, through the filters. */
static void start(law *self, const airpath_sample *sample)
{
    const local *at = &airpath_lookahead_points[sample->point];
    airpath_real rest[AIRPATH_TRIMS];
    if (!sample->x) return;
    memcpy(self->trim, sample->trim, sizeof self->trim);
    for (int i = 0; i < AIRPATH_TRIMS; i++) {
        const airpath_real now = i < U_TRIM   ? sample->x[i]
                                 : i < V_TRIM ? sample->u[i - U_TRIM]
                                              : sample->v[i - V_TRIM];
        rest[i] = now - sample->trim[i];
    }
    for (int output = 0; output < AIRPATH_OUTPUTS; output++) {
        airpath_real *y = &rest[airpath_tables.tracked[output]];
        const airpath_real error = *y - (sample->setpoint ? sample->setpoint[output] : 0);
        *y -= real_clip(error, -at->small_error[output], at->small_error[output]);
    }
    for (int row = 0; row <= NOW; row++)
        for (int i = 0; i < AIRPATH_TRIMS; i++) {
            self->learnt[row][i] = rest[i];
            self->past[row][i] = rest[i] + sample->trim[i];
        }
    if (!AIRPATH_KALMAN) memcpy(self->past[NOW], sample->x, AIRPATH_STATES * sizeof *sample->x);
    memset(self->doubt, 0, sizeof self->doubt);
    learn(self, at, NULL);
    for (int i = 0; i < AIRPATH_INPUTS; i++) self->centre[i] = self->rest[i] = rest[U_TRIM + i];
    self->started = self->fresh = 1;
}

/* Moves the past on by a sample, and writes the states that the model expects in it. */
static void advance(law *self, const local *at, const airpath_sample *sample,
                    airpath_real *expected)
{
    airpath_real *now = self->past[NOW], *unlearnt = self->theta;
    for (int i = 0; i < AIRPATH_INPUTS; i++) now[U_TRIM + i] = sample->u[i];
    memmove(self->past, self->past + 1, AIRPATH_LAGS * sizeof self->past[0]);
    for (int i = 0; i < AIRPATH_DISTURBANCES; i++) now[V_TRIM + i] = sample->v[i];
    for (int row = 0; row <= NOW; row++)
        for (int i = 0; i < AIRPATH_TRIMS; i++)
            *unlearnt++ = self->past[row][i] - self->trim[i] - self->learnt[row][i];
    residual_of(at, self->theta, expected);
    for (int i = 0; i < AIRPATH_STATES; i++) expected[i] = now[i] - expected[i];
}

/* The model's own prediction stands in for a state that is missing or in doubt. */
static void stand_in(law *self, const airpath_real *x, const airpath_real *expected)
{
    for (int i = 0; i < AIRPATH_STATES; i++) {
        const airpath_real trim = self->trim[i], farthest = airpath_tables.plausible[i];
        self->past[NOW][i] = trim + real_clip(expected[i] - trim, -farthest, farthest);
    }
    if (x) memcpy(self->suspect, x, sizeof self->suspect);
    self->has_suspect = x != NULL;
    self->blind |= !x;
}

static void believe(law *self, const airpath_real *x, const airpath_real *expected, int surprised)
{
    memcpy(self->past[NOW], x, AIRPATH_STATES * sizeof *x);
    if (self->blind) { /* the plant has drifted from the model, and has not jumped */
        for (int row = 0; row <= NOW; row++)
            for (int i = 0; i < AIRPATH_STATES; i++) {
                if (row < NOW) self->past[row][i] += x[i] - expected[i];
                self->learnt[row][i] += x[i] - expected[i];
            }
    } else if (surprised && self->has_suspect && !AIRPATH_KALMAN) {
        memcpy(self->past[NOW - 1], self->suspect, sizeof self->suspect);
    }
    self->has_suspect = self->blind = 0;
}

void airpath_lookahead_observe(law *self, const airpath_sample *sample)
{
    const local *at = &airpath_lookahead_points[sample->point];
    const airpath_real *x = sample->x;
    airpath_real expected[AIRPATH_STATES];
    if (!self->started) {
        start(self, sample);
        return;
    }
    /* This sample is what became of the last one's operating point, so its trim still counts. */
    advance(self, at, sample, expected);
    const int surprised = x && !is_near(x, expected, at->surprise, AIRPATH_STATES);
    if (surprised && self->fresh) { /* the first reading was the wild one, or this is */
        start(self, sample);
        return;
    }
    const int doubted = !x || (surprised && !self->surprised), is_news = !doubted && !self->blind;
    if (doubted) stand_in(self, x, expected);
    else believe(self, x, expected, surprised);
    self->surprised = surprised;
    self->fresh = 0;
    learn(self, at, is_news ? expected : NULL);
    for (int i = 0; i < AIRPATH_INPUTS; i++) {
        const airpath_real u = sample->u[i] - self->trim[U_TRIM + i];
        self->centre[i] += at->centre_rate * (u - self->centre[i]);
        self->rest[i] *= 1 - at->centre_rate;
    }
    memcpy(self->trim, sample->trim, sizeof self->trim);
}

/* Set the setpoint, cut to the outputs' own limits, and mark the limits that cut it. */
static void aim(law *self, const airpath_real *setpoint, const airpath_real *room,
                unsigned char *stops)
{
    for (int output = 0; output < AIRPATH_OUTPUTS; output++) {
        airpath_real *aimed = &self->theta[SETPOINT + output];
        *aimed = setpoint ? setpoint[output] : 0;
        for (int i = 0; setpoint && i < AIRPATH_STATE_LIMITS; i++) {
            const airpath_limit *limit = &airpath_tables.limits[i];
            if (limit->signal == airpath_tables.tracked[output] && limit->sign * *aimed > room[i]) {
                *aimed = limit->sign * room[i];
                stops[i] = 1;
            }
        }
    }
}

/* Keep the inputs within reach of their centre: far from its log, a local model is wrong.
 * After a jump of the trim, they get there as fast as the slew allows. */
static void narrow(law *self, const local *at, const airpath_sample *sample)
{
    airpath_real *room = self->theta + ROOM + AIRPATH_STATE_LIMITS;
    for (int i = 0; i < AIRPATH_INPUTS; i++, room += 2) {
        const airpath_real u = sample->u[i] - sample->trim[U_TRIM + i];
        const airpath_real slew = SLEW_USED * airpath_tables.u_slew[i];
        const airpath_real lowest = -room[0], highest = room[1];
        room[0] = -real_clip(real_min(self->centre[i] - at->reach[i], u + slew), lowest, highest);
        room[1] = real_clip(real_max(self->centre[i] + at->reach[i], u - slew), lowest, highest);
    }
}

int airpath_lookahead_decide(law *self, const airpath_sample *sample, airpath_decision *decision)
{
    const local *at = &airpath_lookahead_points[sample->point];
    airpath_real *theta = self->theta, room[AIRPATH_LIMITS];
    unsigned char binding[AIRPATH_LIMITS] = {0};
    for (int row = 0; row < AIRPATH_LAGS; row++)
        for (int i = 0; i < AIRPATH_TRIMS; i++)
            theta[row * AIRPATH_TRIMS + i] = self->past[row + 1][i] - self->trim[i];
    residual_of(at, (const airpath_real *)self->learnt, theta + OFFSET);
    if (AIRPATH_KALMAN) memset(theta + DOUBT, 0, AIRPATH_STATES * sizeof *theta);
    else residual_of(at, (const airpath_real *)self->doubt, theta + DOUBT);
    memcpy(theta + REST, self->rest, sizeof self->rest);
    for (int i = 0; i < AIRPATH_LIMITS; i++)
        theta[ROOM + i] = room[i] = at->bound[i] - taken_by(sample->trim, i);
    aim(self, sample->setpoint, room, decision->held_back);
    narrow(self, at, sample);
    const airpath_task task = {&at->problem, sample->point, 1, theta, &self->solver,
                               sample->scratch};
    const airpath_outcome outcome = airpath_solve(&task);
    if (outcome == AIRPATH_INFEASIBLE) return 0;
    if (airpath_moved(&task)) {
        airpath_mark(&task, AIRPATH_SOFT_ROW, GIVEN_WAY, decision->gave_way);
        if (sample->setpoint) airpath_mark(&task, AIRPATH_LASTING_ROW, BINDING, binding);
        for (int i = 0; i < AIRPATH_LIMITS; i++) /* a limit, and not the reach */
            decision->held_back[i] |= binding[i] && theta[ROOM + i] == room[i];
    }
    for (int i = 0; sample->x && i < AIRPATH_STATE_LIMITS; i++)
        decision->gave_way[i] |= taken_by(sample->x, i) > airpath_tables.limits[i].bound;
    for (int i = 0; i < AIRPATH_INPUTS; i++)
        decision->u[i] = sample->trim[U_TRIM + i] + sample->scratch->signals[i];
    if (outcome == AIRPATH_UNFINISHED) airpath_temper(&task, sample->u, decision->u);
    decision->point = sample->point;
    decision->status = outcome == AIRPATH_SOLVED && !any_set(decision->gave_way) ? AIRPATH_OPTIMAL
                                                                                 : AIRPATH_RELAXED;
    return 1;
}

/* On its own predictions, the law settles on the inputs that carry the learnt load. */
void airpath_coast(struct airpath_law *whole, const airpath_sample *sample, airpath_real *wish)
{
    airpath_decision found = {0};
    const airpath_real *toward = sample->trim + U_TRIM;
    if (whole->own.started)
        toward = airpath_lookahead_decide(&whole->own, sample, &found) ? found.u : sample->u;
    memcpy(wish, toward, sizeof found.u);
}

#if !AIRPATH_GUARD
void airpath_observe(struct airpath_law *whole, const airpath_sample *sample)
{
    airpath_lookahead_observe(&whole->own, sample);
}

int airpath_decide(struct airpath_law *whole, const airpath_sample *sample, int present,
                   airpath_decision *decision)
{
    (void)present;
    return airpath_lookahead_decide(&whole->own, sample, decision);
}
#endif
