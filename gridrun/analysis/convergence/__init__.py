"""How fast an output falls along an axis."""
