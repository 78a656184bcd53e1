"""Every example in a docstring runs."""

import doctest
from importlib import import_module

import pytest

from imin_launcher import PACKAGES
from tests.support.data import ROOT

MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for package in (*PACKAGES, "imin_core")
    for path in sorted((ROOT / package).rglob("*.py"))
    if b">>> " in path.read_bytes()
]


def test_the_search_finds_examples():
    assert "imin_core.api" in MODULES


@pytest.mark.parametrize("name", MODULES)
def test_its_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(import_module(name))
    assert attempted > 0 == failed
