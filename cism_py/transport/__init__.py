"""What moves, adds and removes ice, and the tracers that it carries."""
