"""Quantiles, intervals, tables and plots of stored results."""
