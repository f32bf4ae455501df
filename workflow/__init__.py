"""The Snakemake rules and the jobs that they run."""
