name: slurm
jobs: 2
cores: 1  # worker processes in each job
memory: 2GB  # for each job
walltime: "01:00:00"
queue: null
account: null
