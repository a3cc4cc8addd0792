"""One small host, in Fortran and in Python, whose mass balance follows the height of an ice cap."""
