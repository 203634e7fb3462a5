name: slurm
jobs: 2
# What is null is taken from jobqueue.yaml, or else has the default in docs/clusters.md.
cores: null  # worker processes in each job
memory: null  # for each job
walltime: null
queue: null
account: null
