"""From result files to tidy tables and the regression verdict."""
