"""The adapters without their libraries. tests/trainers has them with."""

import sys

import pytest

import corridor_env


@pytest.mark.parametrize(("extra", "library"), [("sb3", "stable_baselines3"), ("torchrl", "torch")])
def test_the_error_says_what_to_install(extra, library, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ImportError, match=rf"needs {library}: .*corridor-env\[{extra}\]"):
        getattr(corridor_env, f"{extra}_env")()
