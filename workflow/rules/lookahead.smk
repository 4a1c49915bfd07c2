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
        states=lambda _: study.states,
        min_fit=setting("identification.min_fit"),
        limits=lambda _: study.limits,
        scales=lambda _: [(output.name, output.scale) for output in study.config.outputs],
        ranges=lambda _: [signal.max - signal.min for signal in study.config.inputs],
        tuning=lambda w: study.tuning_row(w.point),
    script:
        "../scripts/design.py"
