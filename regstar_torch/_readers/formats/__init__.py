"""One module for each kind of file. Each gives a `Table` of text, or a graph's `Draft`."""
