# Each solver job asks for the threads, memory and time of its experiment file.
# To name an account or a partition, copy this folder and fill in the last lines.
executor: slurm
jobs: 100
local-cores: 2
latency-wait: 60
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
