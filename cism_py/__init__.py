"""The Community Ice Sheet Model, version 2.1, in Python."""

__version__ = "0.1.0"
