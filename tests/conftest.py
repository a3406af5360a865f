import json
import os
import shutil

import pytest
import torch
from hypothesis import HealthCheck, settings
from playwright.sync_api import sync_playwright

import regstar_torch as rs
from regstar_torch._cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def seeded_and_in_a_scratch_folder(tmp_path, monkeypatch):
    torch.manual_seed(0)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def office():
    return rs.load_graph("example:office-1")


@pytest.fixture(scope="session")
def office_patrol(office):
    return rs.solve(office, memory=2, restarts=4, seed=0).patrol


class Command:
    """Runs `regstar` in this process."""

    def __init__(self, capture):
        self.capture = capture

    def __call__(self, *arguments, status=0):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        self.out, self.err = self.capture.readouterr()
        assert code == status, self.err
        return self

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json").out)

    def error(self, *arguments):
        self(*arguments, status=2)
        assert self.out == ""
        assert self.err.count("error:") == 1
        return self.err


@pytest.fixture
def regstar(capsys):
    return Command(capsys)


@pytest.fixture(scope="module")
def browser():
    names = "chromium", "chromium-browser", "google-chrome"
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None and not os.environ.get("CI"):
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)
