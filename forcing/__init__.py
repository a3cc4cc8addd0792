"""Outside data onto a grid at a time. Knows nothing of ice flow."""
