"""Handing tasks to a cluster, and following them until all are done."""
