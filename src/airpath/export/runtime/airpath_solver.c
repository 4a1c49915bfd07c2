/* A problem on DAQP. This file follows airpath's control/solver.py, iteration for iteration.
 *
 * DAQP would hold every row as a dense vector, and multiply them all in each iteration. Here it
 * holds only the active rows, each in a slot. This file replaces its search for the most violated
 * row with one through the signals, which are few, and on which the rows are sparse.
 */
#include <string.h>

#include "airpath_solver.h"
#include "daqp/auxiliary.h"
#include "daqp/daqp.h"

/* A row above TOLERANCE, in spreads, is made active. */
#if AIRPATH_FLOAT32
#define TOLERANCE 1e-5f
#define SINGULAR 1e-7f
#define NEGLIGIBLE 1e-6f
#else
#define TOLERANCE 5e-7
#define SINGULAR DAQP_DEFAULT_SING_TOL
#define NEGLIGIBLE DAQP_DEFAULT_ZERO_TOL
#endif
#define CONSTANT_ROW REAL(DAQP_DEFAULT_ZERO_TOL) /* of a row's squared length */
#define MOST_REFINEMENTS 3

typedef struct {
    DAQPWorkspace daqp; /* first, so that DAQP's pointer to it leads back here */
    DAQPSettings settings;
    const airpath_task *task;
    int keeps_rows; /* as of the last search */
} session;

static const DAQPSettings SETTINGS = {
    .primal_tol = TOLERANCE,
    .sing_tol = SINGULAR,
    .zero_tol = NEGLIGIBLE,
    .dual_tol = (airpath_real)DAQP_DEFAULT_DUAL_TOL,
    .progress_tol = (airpath_real)DAQP_DEFAULT_PROG_TOL,
    .refactor_tol = (airpath_real)DAQP_DEFAULT_REFACTOR_TOL,
    .cycle_tol = DAQP_DEFAULT_CYCLE_TOL,
    .fval_bound = DAQP_INF,
};

static airpath_real give_of(const airpath_task *task, int r)
{
    return task->relaxed ? task->problem->give[r] : 0;
}

static airpath_real given_to(const airpath_task *task, int r)
{
    const airpath_problem *problem = task->problem;
    return task->relaxed ? problem->give[r] * task->scratch->s[problem->moves + problem->slack[r]]
                         : 0;
}

static airpath_real squared_length(const airpath_task *task, int r)
{
    return task->problem->squared_length[r] + give_of(task, r) * give_of(task, r);
}

static int is_active(const struct airpath_solver *w, int r)
{
    for (int i = 0; i < w->active_count; i++)
        if (w->row[w->active[i]] == r) return 1;
    return 0;
}

/* The inactive row that s is farthest beyond, or -1. */
static int most_violated(session *run, airpath_real *distance)
{
    const airpath_task *task = run->task;
    const airpath_sparse rows = task->problem->on_signals;
    struct airpath_scratch *scratch = task->scratch;
    const airpath_real noise = daqp_noise_floor(&run->daqp);
    airpath_real farthest = noise * noise, accepted = ACCEPTED;
    /* A relaxed answer promises nothing, and a slightly inexact one is better than none. */
    if (AIRPATH_FLOAT32 && task->relaxed) accepted *= real_max(1, real_sqrt(run->daqp.fval) / 10);
    int found = -1;
    task->solver->active_count = run->daqp.n_active;
    run->keeps_rows = 1;
    banded_times(&task->problem->from_solution, scratch->s, scratch->change);
    for (int r = 0; r < rows.count; r++) {
        airpath_real excess = row_times(&rows, r, scratch->change) - scratch->bound[r];
        if (excess <= TOLERANCE) continue;
        excess -= given_to(task, r);
        if (!(excess <= accepted)) run->keeps_rows = 0; /* NaN, too */
        const airpath_real length = squared_length(task, r);
        if (excess > TOLERANCE && excess * excess > farthest * length && length >= CONSTANT_ROW &&
            !is_active(task->solver, r)) {
            farthest = excess * excess / length;
            found = r;
        }
    }
    *distance = real_sqrt(farthest);
    return found;
}

/* Writes row r, as a function of s and with length one, into a free slot. */
static int fill_slot(const airpath_task *task, int r, int width)
{
    const airpath_problem *problem = task->problem;
    const airpath_sparse *rows = &problem->on_signals;
    const airpath_banded *signals = &problem->from_solution;
    struct airpath_solver *w = task->solver;
    int slot = 0;
    while (w->sense[slot] & DAQP_ACTIVE) slot++;
    airpath_real *row = w->matrix + slot * width;
    const airpath_real scaling = 1 / real_sqrt(squared_length(task, r));
    memset(row, 0, width * sizeof *row);
    for (long k = rows->start[r]; k < (long)rows->start[r + 1]; k++) {
        const int signal = rows->column[k];
        airpath_real *entry = row + signals->first[signal];
        for (long j = signals->start[signal]; j < (long)signals->start[signal + 1]; j++)
            *entry++ += scaling * rows->value[k] * signals->value[j];
    }
    if (task->relaxed) row[problem->moves + problem->slack[r]] = -scaling * problem->give[r];
    w->row[slot] = r;
    w->sense[slot] = 0;
    w->scaling[slot] = scaling;
    w->upper[slot] = scaling * task->scratch->bound[r];
    return slot;
}

/* DAQP calls this in each iteration. It returns whether a row was made active. */
int daqp_add_infeasible(DAQPWorkspace *work)
{
    session *run = (session *)work;
    airpath_real distance, *const multipliers = work->lam_star;
    if (run->settings.primal_tol == DAQP_INF) return 0;
    int r = most_violated(run, &distance);
    /* Far beyond a limit, s is the small sum of large multiples of the rows, and loses most of its
     * digits. Iterative refinement wins them back, and may show another row to be violated. */
    for (int pass = 0; r < 0 && pass < MOST_REFINEMENTS; pass++) {
        if (run->keeps_rows && (pass > 0 || !AIRPATH_FLOAT32)) break;
        daqp_refine_active(work);
        r = most_violated(run, &distance);
    }
    if (r < 0) return 0;
    work->lam_star = work->lam;
    work->lam = multipliers;
    daqp_add_constraint(work, fill_slot(run->task, r, work->n), distance);
    return 1;
}

/* With no row to add and none to drop, DAQP stops at the point of the active rows. */
static void stop_here(session *run)
{
    run->settings.primal_tol = run->settings.dual_tol = DAQP_INF;
    run->settings.iter_limit = 3;
    daqp_ldp(&run->daqp);
    banded_times(&run->task->problem->from_solution, run->daqp.u, run->task->scratch->change);
}

static airpath_outcome attempt(const airpath_task *task, int warm)
{
    struct airpath_solver *w = task->solver;
    struct airpath_scratch *scratch = task->scratch;
    const int width = task->problem->moves + (task->relaxed ? task->problem->slacks : 0);
    const int left = AIRPATH_MOST_ITERATIONS - scratch->iterations;
    if (!warm) {
        memset(w->sense, 0, sizeof w->sense);
        w->active_count = 0;
    }
    for (int i = 0; i < w->active_count; i++) {
        const int slot = w->active[i];
        w->upper[slot] = w->scaling[slot] * scratch->bound[w->row[slot]];
    }
    session run = {
        .daqp = {
            .settings = &run.settings, .n = width, .m = width + 1, .u = scratch->s,
            .M = w->matrix, .scaling = w->scaling, .dlower = w->upper, .dupper = w->upper,
            .sense = w->sense, .WS = w->active, .n_active = w->active_count,
            .L = w->L, .D = w->D, .sing_ind = DAQP_EMPTY_IND,
            .lam = w->multiplier, .lam_star = scratch->daqp[0],
            .xldl = scratch->daqp[1], .zldl = scratch->daqp[2],
        },
        .settings = SETTINGS,
        .task = task,
    };
    run.settings.iter_limit = left + 1; /* DAQP stops one short of its limit */
    const int flag = daqp_ldp(&run.daqp);
    airpath_outcome outcome = AIRPATH_UNFINISHED;
    scratch->iterations += flag == DAQP_EXIT_ITERLIMIT ? left : run.daqp.iterations;
    if (flag == DAQP_EXIT_ITERLIMIT) stop_here(&run);
    else outcome = flag > 0 && run.keeps_rows ? AIRPATH_SOLVED : AIRPATH_INFEASIBLE;
    w->active_count = run.daqp.n_active;
    /* DAQP swaps its two vectors of multipliers, so they may be in either. */
    memmove(w->multiplier, run.daqp.lam, w->active_count * sizeof *w->multiplier);
    return outcome;
}

static inline airpath_real excess_of(const airpath_problem *problem, int r,
                                     const airpath_real *theta, const airpath_real *signals)
{
    return row_times(&problem->on_parameters, r, theta) +
           row_times(&problem->on_signals, r, signals);
}

/* Sets the signals and the bounds for s = 0. That may already decide the problem. */
static airpath_outcome set_bounds(const airpath_task *task)
{
    const airpath_problem *problem = task->problem;
    struct airpath_scratch *scratch = task->scratch;
    int violated = 0, hopeless = 0;
    banded_times(&problem->from_parameters, task->theta, scratch->signals);
    for (int r = 0; r < problem->on_signals.count; r++) {
        const airpath_real excess = excess_of(problem, r, task->theta, scratch->signals);
        scratch->bound[r] = -excess;
        if (excess <= TOLERANCE) continue;
        if (squared_length(task, r) >= CONSTANT_ROW) violated = 1;
        else if (!(excess <= ACCEPTED)) hopeless = 1;
    }
    return hopeless ? AIRPATH_INFEASIBLE : violated ? AIRPATH_UNFINISHED : AIRPATH_SOLVED;
}

airpath_outcome airpath_solve(const airpath_task *task)
{
    struct airpath_solver *w = task->solver;
    const int warm = w->warm && w->point == task->point;
    airpath_outcome outcome = set_bounds(task);
    w->warm = 0;
    if (outcome == AIRPATH_INFEASIBLE) return outcome;
    if (outcome == AIRPATH_SOLVED && task->scratch->iterations < AIRPATH_MOST_ITERATIONS) {
        task->scratch->iterations++;
        return outcome;
    }
    outcome = attempt(task, warm);
    /* Rounding gathers in factors that are kept, so a cold start must confirm a failure. Not so
     * after an unfinished solve, or a small budget would start it over for ever. */
    if (outcome == AIRPATH_INFEASIBLE && warm && w->finished) outcome = attempt(task, 0);
    w->point = task->point;
    w->warm = outcome != AIRPATH_INFEASIBLE;
    w->finished = outcome != AIRPATH_UNFINISHED;
    for (int i = 0; i < task->problem->from_solution.count; i++)
        task->scratch->signals[i] += task->scratch->change[i];
    return outcome;
}

void airpath_mark(const airpath_task *task, airpath_row_kind kind, airpath_real level,
                  unsigned char *limits)
{
    const airpath_problem *problem = task->problem;
    for (int r = 0; r < problem->on_signals.count; r++) {
        if (problem->limit[r] == AIRPATH_LIMITS) continue;
        if (kind == AIRPATH_SOFT_ROW && !(problem->give[r] > 0)) continue;
        if (kind == AIRPATH_LASTING_ROW && !problem->lasting[r]) continue;
        if (excess_of(problem, r, task->theta, task->scratch->signals) > level)
            limits[problem->limit[r]] = 1;
    }
}
