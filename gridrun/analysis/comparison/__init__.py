"""Two results side by side: `sweeps` says how their definitions differ, and `cells` how their values do."""
