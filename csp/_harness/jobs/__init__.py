"""Plan the jobs, hand them to Snakemake, and run each under its limits."""
