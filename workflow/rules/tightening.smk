rule maximal:
    """A point's maximal disturbance sets."""
    input:
        check=check("maximal"),
        model="results/points/{point}/model.npz",
        observed="results/points/{point}/observed.npz",
    output:
        maximal="results/points/{point}/maximal.npz",
    log:
        "results/logs/points/{point}/maximal.log",
    group:
        "point"
    resources:
        mem_mb=memory(600, growth.sets),
        runtime=minutes(30, growth.sets),
    params:
        key=key("maximal"),
        limits=lambda _: study.signals.limits,
        trims=lambda w: study.trim_range(w.point),
        horizon=setting("controller.horizon"),
        share=setting("tightening.share"),
        methods=lambda _: sorted(study.config.tightening.methods),
        solver=lambda _: study.solver,
    script:
        "../scripts/maximal.py"


rule margins:
    """A point's margins and terminal sets."""
    input:
        check=check("margins"),
        model="results/points/{point}/model.npz",
        observed="results/points/{point}/observed.npz",
        maximal="results/points/{point}/maximal.npz",
    output:
        margins="results/points/{point}/margins.npz",
    log:
        "results/logs/points/{point}/margins.log",
    group:
        "point"
    resources:
        mem_mb=memory(400, growth.sets),
        runtime=minutes(30, growth.sets),
    params:
        key=key("margins"),
        limits=lambda _: study.signals.limits,
    script:
        "../scripts/margins.py"


rule switching:
    """The switching analysis of two neighbours."""
    input:
        check=check("switching"),
        models=["results/points/{point}/model.npz", "results/points/{other}/model.npz"],
        margins=["results/points/{point}/margins.npz", "results/points/{other}/margins.npz"],
    output:
        switching="results/pairs/{point}/{other}.npz",
    log:
        "results/logs/pairs/{point}/{other}.log",
    resources:
        mem_mb=memory(400, growth.sets),
        runtime=minutes(15, growth.sets),
    params:
        key=key("switching", subject="points {point} and {other}"),
        limits=lambda _: study.signals.limits,
        trim=lambda w: study.border_trim(w.point, w.other),
        crossing_samples=setting("switching.crossing_samples"),
    script:
        "../scripts/switching.py"
