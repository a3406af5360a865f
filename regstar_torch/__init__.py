"""Adversarial patrolling strategies in PyTorch, on a fast exact C++ evaluator.

The examples in the docstrings assume `import torch` and `import regstar_torch as rs`. Each name
loads on first use, because importing torch takes seconds. `__init__.pyi` lists them.
"""

import lazy_loader as _lazy_loader

from ._stored import pickles as _pickles

__getattr__, _, __all__ = _lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


_pickles.register_old_modules()
