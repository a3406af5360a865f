"""Restarts that climb on the game itself: their starts, their stages and their planner."""
