"""The files of a run: input, forcing, history, restart and log. All ranks call everything here, in the same order."""
