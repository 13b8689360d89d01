"""The version of xproc."""

__version__ = "0.1.0"
