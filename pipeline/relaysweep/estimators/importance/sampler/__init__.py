"""What draws the batches. Stored values depend on every detail in this package."""
