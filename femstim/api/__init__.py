"""The commands as Python functions: each runs a job, and joins its records with their report."""
