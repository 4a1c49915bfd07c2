/* Samples recorded from the Python controller. */
#ifndef AIRPATH_VECTORS_H
#define AIRPATH_VECTORS_H

#include <math.h>

#include "../airpath.h"

typedef struct {
    unsigned char reset; /* whether a reset to u_reset comes before this sample */
    unsigned char has_setpoint, has_applied;
    airpath_real u_reset[AIRPATH_INPUTS], x[AIRPATH_STATES], operating_point[2];
    airpath_real setpoint[AIRPATH_OUTPUTS], disturbance[AIRPATH_DISTURBANCES + 1];
    airpath_real applied[AIRPATH_INPUTS], u[AIRPATH_INPUTS];
    int status, point;
    unsigned char gave_way[AIRPATH_LIMITS], held_back[AIRPATH_LIMITS];
} airpath_vector;

extern const airpath_vector airpath_vectors[];
extern const int airpath_vector_count;
extern const int airpath_vector_extra_iterations; /* that Python had, beyond the budget */
extern const airpath_real airpath_vector_tolerance; /* as a share of each input's range */

#endif
