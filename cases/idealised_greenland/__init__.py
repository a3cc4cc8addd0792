"""The demo: an idealised Greenland under an analytic climate."""
