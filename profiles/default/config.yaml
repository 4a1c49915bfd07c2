# Snakemake reads this on every run.
keep-going: true # a failed point does not cost the others their results
rerun-incomplete: true
rerun-triggers: [mtime] # code and settings are in each job's key; see workflow/rules/common.smk
scheduler: greedy # the ILP scheduler takes longer than most of these jobs
