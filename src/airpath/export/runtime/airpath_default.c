/* The built-in controller. It has its own file, so it takes no RAM unless it is used. */
#include "airpath.h"

static airpath_controller controller;

void airpath_reset(const airpath_real *u) { airpath_controller_reset(&controller, u); }

int airpath_step(const airpath_real *x, const airpath_real *operating_point, airpath_real *u)
{
    return airpath_controller_step(&controller, x, operating_point, u);
}
