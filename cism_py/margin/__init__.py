"""Losses of ice to the ocean."""
