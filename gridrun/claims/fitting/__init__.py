"""From claims to a severity, and how well it follows them. The families are in `gridrun.model.severity`."""
