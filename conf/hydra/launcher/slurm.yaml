# Each job, or each shard of one, is a task of one Slurm array. Needs the `slurm` extra.
# Set the rest on the command line, as in hydra.launcher.partition=short.
defaults:
  - submitit_slurm

timeout_min: 240
cpus_per_task: 1
mem_gb: 2
max_num_timeout: 10  # a task that runs out of time is requeued, and resumes from its checkpoints
signal_delay_s: 30
