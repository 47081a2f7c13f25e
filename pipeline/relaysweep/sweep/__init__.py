"""Settings become cells, cells become chunk tasks, and tasks go to a cluster."""
