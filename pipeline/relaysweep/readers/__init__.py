"""Users' network files. docs/files.md says what is accepted."""
