"""The mathematics: severity, loss distribution, price, optimum. NumPy and SciPy only."""
