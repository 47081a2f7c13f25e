"""From a stack of matrices, or a log with a column for the frame, to a network with frames."""
