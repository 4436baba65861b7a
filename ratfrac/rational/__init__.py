"""Scalar rational approximants on an interval. Nothing here knows a matrix.

A builder `name(alpha, interval, rtol)` takes 0 < α < 1 and 0 < lo ≤ hi. It returns its smallest
approximant to x^-α whose relative error is at most rtol or, failing that, the best that it found:
the caller checks `.error`. Its sibling `name_of_size` runs exactly the size that it is given.
"""
