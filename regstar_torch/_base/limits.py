"""Sizes past which input is refused. docs/files.md lists them for users."""

FILE_BYTES = 512 * 2**20
NESTING = 100
SITES = 10_000
TIME = 10**15
STATES = 1_000_000
MOVES = 20_000_000
DEFENDERS = 50
ROUTE_STOPS = 1_000_000
