"""From lists of real places, and street maps, to graphs."""
