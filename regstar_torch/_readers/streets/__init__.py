"""Street maps from OSMnx: their speeds, and where sites meet them."""
