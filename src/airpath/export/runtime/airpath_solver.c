/* A point's hard or relaxed problem on DAQP. This file follows airpath's control/solver.py.
 *
 * Dense matrices for all points would not fit a small target's flash, so the one in use is built
 * in RAM. While it stays in use, each solve starts from the last one's working set and factors.
 */
#include <string.h>

#include "airpath_internal.h"
#include "daqp/daqp.h"

/* TOLERANCE is DAQP's on a row, and a row above ACCEPTED fails the solve; both are in spreads. */
#if AIRPATH_FLOAT32
#define TOLERANCE 1e-5f
#define ACCEPTED 1e-3f
#define SINGULAR 1e-7f
#define NEGLIGIBLE 1e-6f
#else
#define TOLERANCE 5e-7
#define ACCEPTED 1e-6
#define SINGULAR DAQP_DEFAULT_SING_TOL
#define NEGLIGIBLE DAQP_DEFAULT_ZERO_TOL
#endif
#define CONSTANT_ROW ((airpath_real)DAQP_DEFAULT_ZERO_TOL) /* of a row's squared length */
#define BROKEN ((airpath_real)1e-6) /* spreads; a limit that gives more has given way */
#define MOST_REFINEMENTS 3

typedef struct airpath_solver solver;

static const DAQPSettings SETTINGS = {
    .iter_limit = AIRPATH_MOST_ITERATIONS,
    .primal_tol = TOLERANCE,
    .sing_tol = SINGULAR,
    .zero_tol = NEGLIGIBLE,
    .dual_tol = (airpath_real)DAQP_DEFAULT_DUAL_TOL,
    .progress_tol = (airpath_real)DAQP_DEFAULT_PROG_TOL,
    .refactor_tol = (airpath_real)DAQP_DEFAULT_REFACTOR_TOL,
    .cycle_tol = DAQP_DEFAULT_CYCLE_TOL,
    .fval_bound = DAQP_INF,
};

static int width_of(int relaxed) { return relaxed ? AIRPATH_UNKNOWNS : AIRPATH_MOVES; }

/* Adds how row r depends on s, through the signals. */
static void add_row(const airpath_problem *problem, int r, airpath_real *row)
{
    const airpath_sparse *rows = &problem->rows, *signals = &problem->from_solution;
    for (long k = rows->start[r]; k < (long)rows->start[r + 1]; k++) {
        const long signal = (long)rows->column[k] - AIRPATH_PARAMETERS;
        if (signal < 0) continue;
        for (long j = signals->start[signal]; j < (long)signals->start[signal + 1]; j++)
            row[signals->column[j]] += rows->value[k] * signals->value[j];
    }
}

static void load(solver *w, const airpath_problem *problem, int relaxed)
{
    const int width = width_of(relaxed);
    airpath_real *row = w->matrix;
    memset(w->matrix, 0, sizeof w->matrix);
    for (int r = 0; r < problem->rows.count; r++, row += width) {
        add_row(problem, r, row);
        if (relaxed) row[AIRPATH_MOVES + problem->slack[r]] = -problem->give[r];
        /* DAQP passes over a constant row, so it is only checked, with all the others. */
        const airpath_real squared = daqp_dot_inline(row, row, width);
        const airpath_real scaling = squared < CONSTANT_ROW ? 1 : 1 / real_sqrt(squared);
        for (int i = 0; i < width; i++) row[i] *= scaling;
        w->sense[r] = squared < CONSTANT_ROW ? DAQP_IMMUTABLE : 0;
        w->scaling[r] = scaling;
        w->lower[r] = -DAQP_INF;
    }
    w->active_count = 0;
}

/* Leaves the signals for s = 0 after theta. */
static void set_bounds(solver *w, const airpath_problem *problem, airpath_real *theta)
{
    for (int i = 0; i < problem->from_parameters.count; i++)
        theta[AIRPATH_PARAMETERS + i] = row_times(&problem->from_parameters, i, theta);
    for (int r = 0; r < problem->rows.count; r++)
        w->upper[r] = -row_times(&problem->rows, r, theta) * w->scaling[r];
}

/* DAQP calls some wrong answers optimal, such as those to data with a NaN. */
static int keeps_rows(const solver *w, int rows)
{
    for (int r = 0; r < rows; r++)
        if (!(w->product[r] - w->upper[r] <= ACCEPTED * w->scaling[r])) return 0;
    return 1;
}

/* Far beyond a limit, s is the small sum of large multiples of the rows, and float32 loses most
 * of its digits. Iterative refinement wins them back. */
static int accepted(const solver *w, DAQPWorkspace *work)
{
    if (!AIRPATH_FLOAT32) return keeps_rows(w, work->m);
    for (int pass = 0; pass < MOST_REFINEMENTS; pass++) {
        daqp_refine_active(work);
        daqp_compute_Mu(work);
        if (keeps_rows(w, work->m)) return 1;
    }
    return 0;
}

static int run_daqp(solver *w, int rows, int *iterations)
{
    DAQPSettings settings = SETTINGS;
    DAQPWorkspace work = {
        .settings = &settings, .n = width_of(w->relaxed), .m = rows,
        .M = w->matrix, .scaling = w->scaling, .dlower = w->lower, .dupper = w->upper,
        .u = w->s, .Mu = w->product,
        .sense = w->sense, .WS = w->active, .n_active = w->active_count,
        .L = w->L, .D = w->D, .sing_ind = DAQP_EMPTY_IND,
        .lam = w->multiplier, .lam_star = w->scratch[0],
        .xldl = w->scratch[1], .zldl = w->scratch[2],
    };
    const int solved = daqp_ldp(&work) > 0 && accepted(w, &work);
    *iterations += work.iterations;
    w->active_count = work.n_active;
    /* DAQP swaps its two vectors of multipliers, so the answer may be in either. */
    memmove(w->multiplier, work.lam_star, sizeof w->multiplier);
    return solved;
}

static void mark_broken(const solver *w, const airpath_problem *problem, unsigned char *gave_way)
{
    for (int r = 0; r < problem->rows.count; r++) {
        const airpath_real given = problem->give[r] * w->s[AIRPATH_MOVES + problem->slack[r]];
        /* An active row uses all that it is given, whatever rounding says. */
        const airpath_real unused =
            w->sense[r] & DAQP_ACTIVE ? 0 : (w->upper[r] - w->product[r]) / w->scaling[r];
        if (given - real_max(unused, 0) > BROKEN && problem->limit[r] < AIRPATH_LIMITS)
            gave_way[problem->limit[r]] = 1;
    }
}

static int attempt(airpath_controller *c, const airpath_problem *problem)
{
    solver *w = &c->solver;
    if (!w->warm) load(w, problem, w->relaxed);
    set_bounds(w, problem, c->theta);
    w->warm = run_daqp(w, problem->rows.count, &c->iterations);
    return w->warm;
}

int airpath_solve(airpath_controller *c, int relaxed)
{
    const airpath_problem *problem = &airpath_tables.locals[c->point].problem;
    solver *w = &c->solver;
    const int was_warm = w->warm && w->point == c->point && w->relaxed == relaxed;
    w->warm = was_warm;
    w->point = c->point;
    w->relaxed = relaxed;
    /* Rounding gathers in factors that are kept, so only a cold start can give up. */
    if (!attempt(c, problem) && !(was_warm && attempt(c, problem))) return 0;
    for (int i = 0; i < AIRPATH_OUTPUTS + AIRPATH_INPUTS; i++)
        c->theta[AIRPATH_PARAMETERS + i] += row_times(&problem->from_solution, i, w->s);
    if (relaxed) mark_broken(w, problem, c->gave_way);
    return 1;
}
