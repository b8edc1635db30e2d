"""Computing blocks, on threads or on a cluster."""
