rule tuning:
    """A tuning to adopt, by the paper's table and then a search."""
    input:
        planned(trials.calibration),
    output:
        "results/calibration/tuning.csv",
    log:
        "results/logs/calibration.log",
    threads: 8
    resources:
        mem_mb=4000,
        runtime=240,
    params:
        job=job_of(trials.calibration),
    script:
        "../scripts/job.py"
