"""What a run checks before it adds to a store."""
