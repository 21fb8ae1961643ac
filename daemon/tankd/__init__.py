"""Cargo tank gauging for oil tankers and barges.

The interface is the `tankd` command, its files and its MQTT topics. The modules of this package are internal.
"""

__all__ = ["__version__"]
__version__ = "0.2.0"
