rule pi_baseline:
    """Tune the PI loops that every comparison includes."""
    input:
        planned(trials.pi),
    output:
        "results/baseline/pi.npz",
    log:
        "results/logs/pi.log",
    threads: 8
    resources:
        mem_mb=4000,
        runtime=60,
    params:
        job=job_of(trials.pi),
    script:
        "../scripts/job.py"


rule scenario:
    """One scenario's closed-loop traces."""
    input:
        planned(trials.scenario),
    output:
        "results/simulation/{scenario}.nc",
    log:
        "results/logs/simulation/{scenario}.log",
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        job=job_of(trials.scenario),
    script:
        "../scripts/job.py"


rule summary:
    """The table of all scenarios."""
    input:
        planned(trials.summary),
    output:
        "results/simulation/summary.csv",
    log:
        "results/logs/summary.log",
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        job=job_of(trials.summary),
    script:
        "../scripts/job.py"
