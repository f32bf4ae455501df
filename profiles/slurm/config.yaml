# Each solver job asks for the threads, memory and time of its experiment file. See docs/clusters.md.
executor: slurm
jobs: 100
local-cores: 2
latency-wait: 60
# In a copy of this folder, fill in what your cluster needs:
# slurm-status-command: squeue  # if it keeps no accounting records
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
