rule design:
    """A point's look-ahead tuning."""
    input:
        check=check("design"),
        lagged="results/points/{point}/lagged.npz",
    output:
        design="results/points/{point}/design.npz",
    log:
        "results/logs/points/{point}/design.log",
    group:
        "point"
    resources:
        mem_mb=memory(400, growth.prediction),
        runtime=minutes(15, growth.prediction),
    params:
        key=key("design"),
        states=lambda _: study.signals.state,
        min_fit=setting("identification.min_fit"),
        limits=lambda _: study.signals.limits,
        tracked=lambda _: study.signals.tracked,
        scale=lambda _: study.signals.output_scale.tolist(),
        ranges=lambda _: study.signals.u_range.tolist(),
        tuning=lambda w: study.tuning_row(w.point),
    script:
        "../scripts/design.py"
