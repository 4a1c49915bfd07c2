rule figures:
    """A point's pictures."""
    input:
        check=check("figures"),
        samples="results/points/{point}/samples.npz",
        model="results/points/{point}/model.npz",
        observed="results/points/{point}/observed.npz",
        margins="results/points/{point}/margins.npz",
    output:
        figures="results/points/{point}/figures.npz",
    log:
        "results/logs/points/{point}/figures.log",
    group:
        "point"
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        key=key("figures"),
        signals=lambda _: [(signal.name, signal.unit) for signal in study.config.signals],
        limits=lambda _: study.limits,
        share=setting("tightening.share"),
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
        mem_mb=2000,
        runtime=15,
    params:
        key=key("traces", subject="figures of the {kind}"),
        kind=lambda w: w.kind,
        results=lambda w: trials.results(w.kind),
        names=lambda w: trials.run_names(w.kind),
    script:
        "../scripts/traces.py"


rule page:
    """The report, as one file that works offline."""
    input:
        check=check("page"),
        bundle="results/bundle.nc",
        points=for_guarantee(each_point("results/points/{point}/figures.npz")),
        trials=lambda _: [f"results/figures/{kind}.npz" for kind in trials.shown],
    output:
        report="results/report.html",
    log:
        "results/logs/report.log",
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        key=key("page"),
        stale=lambda _: trials.stale,
    script:
        "../scripts/page.py"
