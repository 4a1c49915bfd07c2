/* All that the first release's airpath.h offered, used as it was then. Never adapt this program. */
#include <string.h>

#include "airpath.h"

static airpath_controller first, second;

static void (*const reset)(const airpath_real *) = airpath_reset;
static int (*const step)(const airpath_real *, const airpath_real *, airpath_real *) = airpath_step;

int main(void)
{
    const airpath_real x[AIRPATH_STATES] = {1, 0, 0}, other[] = {-1, 1, 0}, far[] = {9, 0, 0};
    const airpath_real low[AIRPATH_AXES] = {0}, high[] = {25}, start[AIRPATH_INPUTS] = {0, 0};
    airpath_real alone[AIRPATH_INPUTS], u[AIRPATH_INPUTS], apart[AIRPATH_INPUTS];
    int gave_way = 0;
    if (strcmp(AIRPATH_BUNDLE_NAME " " AIRPATH_BUNDLE_VERSION " " AIRPATH_METHOD, "plant 1.0.0 tail"))
        return 1;
    if (!*AIRPATH_BUNDLE_DIGEST || AIRPATH_SAMPLE_TIME != 0.1 || AIRPATH_FLOAT32) return 2;

    reset(start);
    airpath_controller_reset(&first, start);
    for (int k = 0; k < 20; k++) { /* controllers share nothing */
        const int status = step(x, low, alone);
        airpath_controller_step(&second, other, high, apart);
        if (airpath_controller_step(&first, x, low, u) != status) return 3;
        if (u[0] != alone[0] || u[1] != alone[1] || u[0] == apart[0]) return 4;
    }
    if (airpath_controller_point(&first) != 0) return 5;
    if (airpath_controller_point(&second) != AIRPATH_POINTS - 1) return 6;

    second = first;
    if (airpath_controller_step(&second, far, low, u) != AIRPATH_RELAXED) return 7;
    for (int i = 0; i < AIRPATH_LIMITS; i++) gave_way += airpath_controller_gave_way(&second, i);
    if (!gave_way || airpath_controller_iterations(&second) < 1) return 8;
    return AIRPATH_OPTIMAL != 0 || AIRPATH_FALLBACK != 2;
}
