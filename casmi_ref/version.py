"""The versions of the package and of the specification that it implements."""

__version__ = "0.3.0"
SPECIFICATION_VERSION = 2
