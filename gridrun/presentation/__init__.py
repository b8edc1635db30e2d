"""What a study says of its results, as data: findings, pictures and figures. `reporting` makes the page."""
