"""Readers and writers of graph files. They know of drafts alone."""
