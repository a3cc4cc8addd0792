"""Drives components on coupling intervals."""
