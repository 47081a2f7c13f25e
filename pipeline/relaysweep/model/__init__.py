"""All that a rate depends on, and what a store records of it."""
