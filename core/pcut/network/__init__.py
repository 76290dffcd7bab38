"""Communities in a graph that the user gives: thinned copies propose them, and it judges them."""
