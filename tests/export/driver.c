/* An export as a program: it answers each request on stdin with a record on stdout. */
#define _POSIX_C_SOURCE 199309L
#include <stdio.h>
#include <time.h>

#include "airpath.h"

typedef struct {
    double is_reset, u[AIRPATH_INPUTS], x[AIRPATH_STATES], place[2];
} request;

typedef struct {
    double status, point, iterations, seconds, u[AIRPATH_INPUTS], gave_way[AIRPATH_LIMITS];
} answer;

static airpath_controller controller;

static answer serve(const request *asked)
{
    airpath_real u[AIRPATH_INPUTS], x[AIRPATH_STATES], place[2];
    struct timespec start, end;
    answer told = {0};
    for (int i = 0; i < AIRPATH_INPUTS; i++) u[i] = (airpath_real)asked->u[i];
    for (int i = 0; i < AIRPATH_STATES; i++) x[i] = (airpath_real)asked->x[i];
    for (int i = 0; i < 2; i++) place[i] = (airpath_real)asked->place[i];

    clock_gettime(CLOCK_MONOTONIC, &start);
    if (asked->is_reset) airpath_controller_reset(&controller, u);
    else told.status = airpath_controller_step(&controller, x, AIRPATH_AXES ? place : NULL, u);
    clock_gettime(CLOCK_MONOTONIC, &end);

    told.seconds = (double)(end.tv_sec - start.tv_sec) + 1e-9 * (end.tv_nsec - start.tv_nsec);
    told.point = airpath_controller_point(&controller);
    told.iterations = airpath_controller_iterations(&controller);
    for (int i = 0; i < AIRPATH_INPUTS; i++) told.u[i] = u[i];
    for (int i = 0; i < AIRPATH_LIMITS; i++)
        told.gave_way[i] = airpath_controller_gave_way(&controller, i);
    return told;
}

int main(void)
{
    request asked;
    while (fread(&asked, sizeof asked, 1, stdin) == 1) {
        const answer told = serve(&asked);
        if (fwrite(&told, sizeof told, 1, stdout) != 1 || fflush(stdout)) return 1;
    }
    return 0;
}
