rule figures:
    """A point's pictures."""
    input:
        check=check("figures"),
        samples="results/points/{point}/samples.npz",
        lagged="results/points/{point}/lagged.npz",
        paper=for_guarantee(
            lambda w: [
                f"results/points/{w.point}/{name}.npz" for name in ("model", "observed", "margins")
            ]
        ),
    output:
        figures="results/points/{point}/figures.npz",
    log:
        "results/logs/points/{point}/figures.log",
    group:
        "point"
    resources:
        mem_mb=memory(400, growth.samples),
        runtime=minutes(5, growth.samples),
    params:
        key=key("figures"),
        signals=lambda _: list(zip(study.signals.names, study.signals.units)),
        tracked=lambda _: study.signals.tracked,
        sample_time=setting("sample_time"),
        method=setting("tightening.use"),
    script:
        "../scripts/figures.py"


rule traces:
    """The pictures and tables of the simulation, or of the calibration."""
    input:
        check=check("traces"),
        bundle="results/bundle.nc",
        after=requested_results,
    output:
        figures="results/figures/{kind}.npz",
    log:
        "results/logs/figures/{kind}.log",
    resources:
        mem_mb=memory(1500, growth.grid),
        runtime=minutes(15, growth.grid),
    params:
        key=key("traces", subject="figures of the {kind}"),
        kind=lambda w: w.kind,
        results=lambda w: trials.results(w.kind),
        plant=setting("simulation.plant"),
        names=lambda w: trials.run_names(w.kind),
    script:
        "../scripts/traces.py"


rule page:
    """The report, as one file that works offline."""
    input:
        check=check("page"),
        bundle="results/bundle.nc",
        points=each_point("results/points/{point}/figures.npz"),
        trials=lambda _: [f"results/figures/{kind}.npz" for kind in trials.shown],
        twin=for_twin("results/twin/figures.npz"),
    output:
        report="results/report.html",
    log:
        "results/logs/report.log",
    resources:
        mem_mb=memory(500, growth.grid),
        runtime=minutes(5, growth.grid),
    params:
        key=key("page"),
        tuning=lambda _: study.tuning,
        stale=lambda _: trials.stale,
    script:
        "../scripts/page.py"
