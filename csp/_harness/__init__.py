"""Experiment files, job planning, result folders and the command line."""
