"""Decomposition, halos and reproducible sums. The only package that imports mpi4py."""
