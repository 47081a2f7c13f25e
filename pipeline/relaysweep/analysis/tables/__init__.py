"""Reduced results as tables: for the eye, for programs and for a paper."""
