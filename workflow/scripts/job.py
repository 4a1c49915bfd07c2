from pathlib import Path

from airpath.stages.execute import execute

if __name__ == "__main__":  # worker processes import this file too
    execute(snakemake.params.job, Path(snakemake.log[0]), snakemake.threads)
