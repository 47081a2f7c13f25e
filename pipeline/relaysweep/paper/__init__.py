"""The experiments, figures and claims of Beres and Adve."""
