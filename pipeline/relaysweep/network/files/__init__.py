"""Users' network files. docs/networks.md says what is accepted."""
