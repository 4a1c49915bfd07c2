"""From a study's logs to a verified controller bundle. Each stage has a file in workflow/rules."""

from snakemake.utils import min_version

min_version("9.20")


include: "workflow/rules/common.smk"
include: "workflow/rules/identification.smk"
include: "workflow/rules/robustness.smk"
include: "workflow/rules/bundle.smk"


rule all:
    """The bundle and the report."""
    default_target: True
    input:
        rules.pack.output,


rule bundle:
    """The bundle alone."""
    input:
        rules.pack.output,
