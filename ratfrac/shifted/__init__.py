"""Solvers for (A + σB) u = b with many shifts σ. Nothing here knows an exponent."""
