"""Mesh, matrix and vector files in; results and pictures out."""
