# Snakemake reads this on every run.
keep-going: true # a failed point does not cost the others their results
rerun-incomplete: true
rerun-triggers: [params] # code, settings and inputs are all in each job's key
scheduler: greedy # the ILP scheduler takes longer than most of these jobs
logger: [airpath] # progress and a summary; --logger-airpath-details prints everything
