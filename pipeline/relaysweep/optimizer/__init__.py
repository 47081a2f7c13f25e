"""Capacities to schedules. Arrays in, arrays out: knows no Dask, Zarr or Hydra."""
