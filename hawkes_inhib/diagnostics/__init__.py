"""Checks of a model or a fit against data."""
