/* The members bear the names that they have in airpath's laws/lookahead/. */
struct airpath_lookahead {
    int started, fresh, surprised, blind, has_suspect;
    airpath_real past[AIRPATH_LAGS + 1][AIRPATH_TRIMS], learnt[AIRPATH_LAGS + 1][AIRPATH_TRIMS];
    airpath_real doubt[AIRPATH_KALMAN ? 1 : AIRPATH_LAGS + 1][AIRPATH_TRIMS];
    airpath_real trim[AIRPATH_TRIMS], suspect[AIRPATH_STATES];
    airpath_real centre[AIRPATH_INPUTS], rest[AIRPATH_INPUTS];
    airpath_real theta[AIRPATH_LOOKAHEAD_PARAMETERS + AIRPATH_TRIMS]; /* or one whole past */
    struct airpath_solver solver;
};

struct airpath_law {
    struct airpath_lookahead own;
#if AIRPATH_GUARD
    int has_before, outside;
    airpath_real x_before[AIRPATH_STATES], theta[AIRPATH_GUARD_PARAMETERS];
    struct airpath_solver solver;
#endif
};
