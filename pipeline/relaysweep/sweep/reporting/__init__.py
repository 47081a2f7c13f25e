"""A run's progress, for the user and in the store."""
