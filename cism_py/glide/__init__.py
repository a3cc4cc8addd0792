"""Glide, the shallow-ice dynamical core: implicit thickness, and temperature on levels. It runs on one rank."""
