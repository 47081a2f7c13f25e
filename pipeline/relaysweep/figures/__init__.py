"""Pictures. They need no display, and leave pyplot and its settings alone."""
