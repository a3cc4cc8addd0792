"""Coupling on a climate model's grid."""
