/* The built-in controller. It has its own file, so it takes no RAM unless it is used. */
#include "airpath.h"

airpath_controller airpath_builtin;

void airpath_reset(const airpath_real *u) { airpath_controller_reset(&airpath_builtin, u); }

int airpath_step(const airpath_real *x, const airpath_real *operating_point, airpath_real *u)
{
    return airpath_controller_step(&airpath_builtin, x, operating_point, u);
}

int airpath_step_with(const airpath_real *x, const airpath_real *operating_point,
                      const airpath_real *setpoint, const airpath_real *disturbance,
                      const airpath_real *applied, airpath_real *u)
{
    return airpath_controller_step_with(&airpath_builtin, x, operating_point, setpoint,
                                        disturbance, applied, u);
}
