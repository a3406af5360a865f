"""The search for good patrols. docs/search.md walks through its stages."""
