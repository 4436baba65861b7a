"""The benchmarks: `python -m pytest bench`. README.md says how to use them."""
