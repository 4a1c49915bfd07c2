rule samples:
    """A point's samples and trim."""
    input:
        planned(plan.samples),
    output:
        "results/points/{point}/samples.npz",
    log:
        "results/logs/points/{point}/samples.log",
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        job=job_of(plan.samples),
    script:
        "../scripts/job.py"


rule model:
    """A point's linear model."""
    input:
        planned(plan.model),
    output:
        "results/points/{point}/model.npz",
    log:
        "results/logs/points/{point}/model.log",
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        job=job_of(plan.model),
    script:
        "../scripts/job.py"


rule observed:
    """A point's observed disturbance box."""
    input:
        planned(plan.observed),
    output:
        "results/points/{point}/observed.npz",
    log:
        "results/logs/points/{point}/observed.log",
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=job_of(plan.observed),
    script:
        "../scripts/job.py"
