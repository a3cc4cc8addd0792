"""System tests of any coupled set-up."""
