"""Geometry, fading, numbering and users' files: a seed becomes link gains."""
