rule pack:
    """Pack the bundle, and keep it only if the verifier passes it."""
    input:
        planned(plan.bundle),
    output:
        "results/bundle.nc",
    log:
        "results/logs/bundle.log",
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        job=job_of(plan.bundle),
    script:
        "../scripts/job.py"


rule publish:
    """Release the bundle. published/ is no output of this rule, so Snakemake never removes it."""
    input:
        rules.pack.output,
    log:
        "results/logs/publish.log",
    localrule: True
    params:
        bundle=lambda _: plan.bundle().result,
    script:
        "../scripts/publish.py"
