"""Monte Carlo: simulated years, and a programme's outcome on them."""
