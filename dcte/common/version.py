"""The version, which the lower layers read here so that none imports `dcte` itself."""

VERSION = "0.2.0"
