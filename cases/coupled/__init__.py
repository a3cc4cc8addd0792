"""Coupled set-ups that need no data, and are small enough to put through the harness."""
