"""The picture of a patrol, and the page around it."""
