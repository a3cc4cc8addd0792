"""Horizontal regridding: grids, sparse weights, and the generators that make weights from two grids."""
