"""Measurement files, from their bytes to samples at the sample time.

The ways in are `read` (samples and scenarios), `listing` (what a log holds) and `table` (the
grid and the tuning). `read` takes these steps:

1. `formats` opens a file as a `channels.Log`. Formats made of text parse it with `text`.
2. `signals` finds the study's channels there, and converts them with `units`.
3. `time` puts them on the sample-time raster.
4. `checks` warns of what looks wrong, and the result is a `samples.Samples`.
"""
