rule maximal:
    """A point's maximal disturbance sets."""
    input:
        planned(plan.maximal),
    output:
        "results/points/{point}/maximal.npz",
    log:
        "results/logs/points/{point}/maximal.log",
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        job=job_of(plan.maximal),
    script:
        "../scripts/job.py"


rule margins:
    """A point's margins and terminal sets."""
    input:
        planned(plan.margins),
    output:
        "results/points/{point}/margins.npz",
    log:
        "results/logs/points/{point}/margins.log",
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        job=job_of(plan.margins),
    script:
        "../scripts/job.py"


rule switching:
    """The switching analysis of two neighbours."""
    input:
        planned(plan.switching),
    output:
        "results/pairs/{point}/{other}.npz",
    log:
        "results/logs/pairs/{point}/{other}.log",
    resources:
        mem_mb=500,
        runtime=15,
    params:
        job=job_of(plan.switching),
    script:
        "../scripts/job.py"
