"""Restarts for several defenders. Each replaces the beats of some of them, or of all."""
