# Snakemake applies this to every run, beside any --profile.
keep-going: true
rerun-incomplete: true
scheduler: greedy
# Snakemake's own lock outlives a killed run. Each result folder has one that does not.
nolock: true
