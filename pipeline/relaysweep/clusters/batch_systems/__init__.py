"""Slurm and PBS."""
