"""Restarts for large games: cut a tour into stretches, climb on the small game between them."""
