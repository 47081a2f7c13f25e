"""Dask clusters: starting them, and keeping their workers busy with any kind of job."""
