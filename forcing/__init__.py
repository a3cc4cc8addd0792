"""Outside data onto a grid at a time. Knows nothing of ice flow."""

# Only the errors are imported here: the command line's help must not wait for numpy.
from forcing.errors import CismError, InputError, RunError

__all__ = ["CismError", "InputError", "RunError"]
