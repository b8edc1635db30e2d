"""Reading claims files, and fitting severities to them."""
