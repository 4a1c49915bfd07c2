rule tuning:
    """A tuning to adopt, by the paper's table and then a search."""
    input:
        check=check("tuning"),
        bundle="results/bundle.nc",
        pi="results/baseline/pi.npz",
        files=user_files(lambda _: [trials.rig, trials.training, trials.validation]),
    output:
        tuning="results/calibration/tuning.csv",
        summary="results/calibration/summary.csv",
        regions="results/calibration/regions.csv",
        points="results/calibration/points.csv",
        warnings="results/calibration/warnings.csv",
        traces=directory("results/calibration/traces"),
    log:
        "results/logs/calibration.log",
    threads: 8
    resources:
        mem_mb=memory(600, growth.grid),
        runtime=minutes(240, growth.grid),
    params:
        key=key("tuning", subject="calibration"),
        rig=lambda _: trials.rig,
        training=lambda _: trials.training,
        weights=lambda _: trials.weights,
        evaluations=setting("calibration.evaluations"),
        validation=lambda _: trials.validation,
        match_pi_travel=setting("calibration.match_pi_travel"),
    script:
        "../scripts/tuning.py"
