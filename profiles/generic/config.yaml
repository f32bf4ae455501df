# For any scheduler. As it stands it "submits" to local processes: in a copy of this folder, put your
# scheduler's commands in the three scripts. See docs/clusters.md.
executor: cluster-generic
cluster-generic-submit-cmd: submit.sh
cluster-generic-status-cmd: status.sh
cluster-generic-cancel-cmd: cancel.sh
jobs: 2
local-cores: 2
latency-wait: 60
seconds-between-status-checks: 1
