"""Sizes past which input is refused. docs/files.md lists them for users."""

FILE_BYTES = 512 * 2**20
NESTING = 100
SITES = 10_000
LOOKS = 2_000_000  # pairs of a stop and a site within its sight
TIME = 10**15
STATES = 1_000_000
MOVES = 20_000_000
DEFENDERS = 50
ROUTE_STOPS = 1_000_000
HORIZON = 100_000  # steps of `return_times`
RETURN_ENTRIES = 500_000_000  # that its steps keep for autograd, which is 4 GB in float64
