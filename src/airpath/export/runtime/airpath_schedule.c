/* The grid of operating points. This file follows airpath's core/schedule.py. */
#include "airpath_tables.h"

typedef struct {
    int below, above;
    airpath_real weight;
} bracket;

/* Beyond the knots, both sides are the nearer end. */
static bracket bracket_of(const airpath_real *knots, int count, airpath_real value)
{
    bracket found = {0, 0, 0};
    while (found.below + 1 < count && knots[found.below + 1] <= value) found.below++;
    found.above = found.below;
    if (found.below + 1 < count && knots[0] <= value) {
        found.above++;
        found.weight = (value - knots[found.below]) / (knots[found.above] - knots[found.below]);
    }
    return found;
}

static int nearest_knot(const airpath_real *knots, int count, airpath_real value)
{
    const bracket found = bracket_of(knots, count, value);
    return 2 * found.weight > 1 ? found.above : found.below;
}

static void trim_along(const airpath_line *line, airpath_real second, airpath_real *trim)
{
    const bracket found = bracket_of(line->knots, line->count, second);
    const airpath_real *below = airpath_tables.points[line->points[found.below]].trim;
    const airpath_real *above = airpath_tables.points[line->points[found.above]].trim;
    for (int i = 0; i < AIRPATH_TRIMS; i++)
        trim[i] = below[i] + found.weight * (above[i] - below[i]);
}

int airpath_nearest(const airpath_real *place)
{
    const int at = nearest_knot(airpath_tables.line_places, AIRPATH_LINES, place[0]);
    const airpath_line *line = &airpath_tables.lines[at];
    return line->points[nearest_knot(line->knots, line->count, place[1])];
}

int airpath_keeps(int point, const airpath_real *place)
{
    const airpath_point *at = &airpath_tables.points[point];
    return at->reach[0][0] <= place[0] && place[0] <= at->reach[0][1] &&
           at->reach[1][0] <= place[1] && place[1] <= at->reach[1][1];
}

void airpath_interpolate(const airpath_real *place, airpath_real *trim)
{
    const bracket found = bracket_of(airpath_tables.line_places, AIRPATH_LINES, place[0]);
    airpath_real above[AIRPATH_TRIMS];
    trim_along(&airpath_tables.lines[found.below], place[1], trim);
    trim_along(&airpath_tables.lines[found.above], place[1], above);
    for (int i = 0; i < AIRPATH_TRIMS; i++) trim[i] += found.weight * (above[i] - trim[i]);
}
