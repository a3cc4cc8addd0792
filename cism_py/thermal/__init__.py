"""Heat in the ice."""
