"""Coupling on the ice grid."""
