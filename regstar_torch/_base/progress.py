"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys

from tqdm import tqdm

_LOG_LINE_SECONDS = 5.0


class ProgressLine:
    def __init__(self) -> None:
        shape = "{percentage:3.0f}%|{bar:25}| {desc}"
        self._bar = tqdm(total=1.0, bar_format=shape, leave=False, disable=None, miniters=0)
        self._next_line = 0.0

    def show(self, text: str, share: float, seconds: float) -> None:
        if not self._bar.disable:
            self._bar.set_description_str(text, refresh=False)
            self._bar.update(min(share, 1) - self._bar.n)
        elif seconds >= self._next_line:
            print(text, file=sys.stderr, flush=True)
            self._next_line = seconds + _LOG_LINE_SECONDS

    def close(self) -> None:
        self._bar.close()
