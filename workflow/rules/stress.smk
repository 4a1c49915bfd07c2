rule stress:
    """A search for the driving that takes each state nearest to its limit, or past it."""
    input:
        check=check("stress"),
        bundle="results/bundle.nc",
        files=user_files(lambda _: [trials.rig, trials.stressed]),
    output:
        summary="results/stress/summary.csv",
        ranges="results/stress/ranges.csv",
        folder=directory("results/stress/scenarios"),
    log:
        "results/logs/stress.log",
    threads: 8
    resources:
        mem_mb=memory(600, growth.grid),
        runtime=minutes(60, growth.grid),
    params:
        key=key("stress", subject="stress"),
        rig=lambda _: trials.rig,
        sources=lambda _: trials.stressed,
    script:
        "../scripts/stress.py"
