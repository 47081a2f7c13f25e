"""A figure as pgfplots, with its data inside.

Matplotlib draws the figure first. We write down what it drew, and decide nothing a second time.
"""

from relaysweep.figures.pgfplots.picture import as_pgfplots

__all__ = ["as_pgfplots"]
