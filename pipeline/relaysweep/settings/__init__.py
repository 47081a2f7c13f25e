"""From overrides, YAML and keywords, through Hydra, to typed and frozen settings."""
