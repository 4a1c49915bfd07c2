# Each rule states its own mem_mb and runtime. Give your account and partition with
#   --default-resources slurm_account=NAME slurm_partition=NAME
# On a cluster that keeps no accounts of its jobs, add --slurm-status-command squeue.
executor: slurm
jobs: 100
latency-wait: 60
cores: 16 # the most that one job, the calibration, may ask for
