# Snakemake applies this to every run, beside any --profile.
keep-going: true
show-failed-logs: true
rerun-incomplete: true
# The code of each step is an input file, and the list of workers changes from run to run.
rerun-triggers: [mtime]
scheduler: greedy
# Snakemake's own lock outlives a killed run. Each result folder has one that does not.
nolock: true
