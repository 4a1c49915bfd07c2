/* Replays the recorded samples. The exit code is zero if this build answers as Python did. */
#include <stdio.h>
#include <stdlib.h>

#include "../airpath_tables.h"
#include "vectors.h"

#define MOST_REPORTED 10

static airpath_controller controller;

#ifdef AIRPATH_EMULATED
#include "cortex.h"

static unsigned long *counts;

static void start_count(void)
{
    if (!counts && !(counts = calloc(airpath_vector_count, sizeof *counts))) abort();
    cortex_start_count();
}

static void stop_count(int sample) { counts[sample] = cortex_instructions(); }

static int ascending(const void *a, const void *b)
{
    const unsigned long first = *(const unsigned long *)a, second = *(const unsigned long *)b;
    return (first > second) - (first < second);
}

static void report_counts(void)
{
    qsort(counts, airpath_vector_count, sizeof *counts, ascending);
    printf("instructions in a step on an emulated Cortex-M4F: median %lu, worst %lu\n",
           counts[airpath_vector_count / 2], counts[airpath_vector_count - 1]);
}
#else
static void start_count(void) {}
static void stop_count(int sample) { (void)sample; }
static void report_counts(void) {}
#endif

/* As a share of the input's range; infinite if an input is outside its limits, or NaN. */
static airpath_real largest_error(const airpath_real *u, const airpath_real *expected)
{
    airpath_real largest = 0;
    for (int i = 0; i < AIRPATH_INPUTS; i++) {
        const airpath_real low = airpath_tables.u_min[i], high = airpath_tables.u_max[i];
        if (!(low <= u[i] && u[i] <= high)) return INFINITY;
        largest = real_max(largest, real_abs(u[i] - expected[i]) / (high - low));
    }
    return largest;
}

/* What is wrong with the answer, or NULL. */
static const char *fault_of(const airpath_vector *expected, int status, airpath_real error)
{
    if (status != expected->status) return "the status";
    if (airpath_controller_point(&controller) != expected->point) return "the point";
    if (error > airpath_vector_tolerance) return "an input";
    for (int i = 0; i < AIRPATH_LIMITS; i++) {
        if (airpath_controller_gave_way(&controller, i) != expected->gave_way[i])
            return "a limit that gave way";
        if (airpath_controller_held_back(&controller, i) != expected->held_back[i])
            return "a limit that held the setpoint back";
    }
    return NULL;
}

int main(void)
{
    int faults = 0, statuses[3] = {0, 0, 0}, most_iterations = 0;
    airpath_real largest = 0, u[AIRPATH_INPUTS];
    for (int k = 0; k < airpath_vector_count; k++) {
        const airpath_vector *vector = &airpath_vectors[k];
        if (vector->reset) airpath_controller_reset(&controller, vector->u_reset);
        start_count();
        const int status = airpath_controller_step_with(
            &controller, vector->x, vector->operating_point,
            vector->has_setpoint ? vector->setpoint : NULL, vector->disturbance,
            vector->has_applied ? vector->applied : NULL, u);
        stop_count(k);
        const airpath_real error = largest_error(u, vector->u);
        const char *fault = fault_of(vector, status, error);
        if (fault && ++faults <= MOST_REPORTED) printf("sample %d: %s differs\n", k, fault);
        largest = real_max(largest, error);
        statuses[vector->status]++;
        if (airpath_controller_iterations(&controller) > most_iterations)
            most_iterations = airpath_controller_iterations(&controller);
    }
    printf("%s %s, digest %s\n", AIRPATH_BUNDLE_NAME, AIRPATH_BUNDLE_VERSION,
           AIRPATH_BUNDLE_DIGEST);
    printf("%d samples: %d optimal, %d relaxed, %d fallback\n", airpath_vector_count,
           statuses[0], statuses[1], statuses[2]);
    printf("largest error: %.1e of an input's range; allowed: %.1e\n", (double)largest,
           (double)airpath_vector_tolerance);
    printf("most solver iterations in a step: %d; allowed: %d\n", most_iterations,
           AIRPATH_MOST_ITERATIONS);
    report_counts();
    if (faults) printf("FAILED: %d samples differ. Do not use this build.\n", faults);
    else printf("PASSED\n");
    return faults != 0;
}
