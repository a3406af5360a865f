"""Follow the tutorials with the installed package, and keep the pictures that they make."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests/helpers"))

from manual import PAGES, follow, pictures_on  # noqa: E402


def regstar(*arguments: str) -> SimpleNamespace:
    """Stands in for the tests' fixture of this name."""
    command = [sys.executable, "-m", "regstar_torch", *arguments]
    return SimpleNamespace(out=subprocess.check_output(command, text=True))


for page in filter(pictures_on, PAGES):
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        follow(page, regstar)
        for picture in pictures_on(page):
            shutil.copy(picture, ROOT / "docs/pictures")
