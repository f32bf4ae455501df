"""Argument checks, errors, memory, threads, compilation, progress and atomic files."""
