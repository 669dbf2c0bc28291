"""Compiled loops: arrays in, arrays out, no checks, no imports from the rest of the package.

They use plain loops where NumPy would use a slice, which keeps the first compilation short.

numba's cache does not notice a change to a function in another file. After editing one that
others call, delete this folder's `__pycache__`.
"""
