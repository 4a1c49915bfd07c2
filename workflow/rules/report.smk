from airpath.stages.reporting import Reporting

reporting = Reporting(plan, trials)


def requested_trials():
    """Snakemake knows the targets only once it calls input functions."""
    kinds = {"simulate": "simulation", "calibrate": "calibration"}
    return [kind for target, kind in kinds.items() if target in workflow.dag_settings.targets]


def report_job():
    return reporting.report(*requested_trials())


def inputs_of_traces(wildcards):
    """A trial that was not asked for is read but is no input, so nothing can start it."""
    with plain_errors():
        job = reporting.traces(wildcards.kind)
        if wildcards.kind in requested_trials():
            return inputs_of(job)
        return [plan.bundle().output, stale_flag(job.result)]


rule figures:
    """A point's pictures."""
    input:
        planned(reporting.figures),
    output:
        "results/points/{point}/figures.npz",
    log:
        "results/logs/points/{point}/figures.log",
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        job=job_of(reporting.figures),
    script:
        "../scripts/job.py"


rule traces:
    """The pictures and tables of the simulation, or of the calibration."""
    input:
        inputs_of_traces,
    output:
        "results/figures/{kind,simulation|calibration}.npz",
    log:
        "results/logs/figures/{kind}.log",
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        job=job_of(reporting.traces),
    script:
        "../scripts/job.py"


rule page:
    """The report, as one file that works offline."""
    input:
        planned(report_job),
    output:
        "results/report.html",
    log:
        "results/logs/report.log",
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        job=job_of(report_job),
    script:
        "../scripts/job.py"
