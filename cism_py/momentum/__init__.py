"""The stress balance: what drives the ice, what resists it, and the heat that results."""
