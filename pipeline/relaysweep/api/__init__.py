"""The Python interface, where it is more than one function of a lower package."""
