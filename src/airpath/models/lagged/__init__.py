"""Models with several lags and dead time, whose state is the past of the measured signals."""
