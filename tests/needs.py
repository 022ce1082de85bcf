"""Marks for tests that need an open solver. Under CI they fail instead of skipping."""

import os
import shutil
from importlib.util import find_spec

import pytest


def _needs(name, present):
    return pytest.mark.skipif(not present and "CI" not in os.environ, reason=f"needs {name}")


def needs_program(name):
    return _needs(name, shutil.which(name))


def needs_module(name):
    return _needs(name, find_spec(name))
