"""Compiled loops: arrays in, arrays out, no checks, no imports from the rest of the package.

They use plain loops where NumPy would use a slice, which keeps the first compilation short.
`NUMBA_DISABLE_JIT=1` runs them as Python, where a debugger can step through them.
"""
