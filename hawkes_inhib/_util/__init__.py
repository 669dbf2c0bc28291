"""Argument checks, warnings, progress and atomic writes. Nothing here knows about events."""
