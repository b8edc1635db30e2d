"""The figures. Each function takes a Survey and returns a Chart, or None if it does not suit the results."""
