"""The Zarr store: create, extend, write, verify, open."""
