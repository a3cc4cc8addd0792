"""Horizontal regridding: grids, sparse weights, and their sources. Start from `make.make_regridder`."""
