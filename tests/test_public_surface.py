import inspect

from surface import PACKAGES, pinned, surface

from corridor_env import Scenario
from corridor_env.cli import corridor


def test_nothing_released_is_gone_or_changed():
    assert not pinned() - surface()


def test_nothing_is_public_by_accident():
    assert not surface() - pinned(), "if that is meant, run python tests/support/surface.py"


def test_every_public_name_has_its_own_docstring():
    public = (getattr(package, name) for package in PACKAGES for name in package.__all__)
    assert [
        x.__name__ for x in public if not x.__doc__ or x.__doc__.startswith(f"{x.__name__}(")
    ] == []


def test_every_keyword_is_a_flag_of_the_same_name():
    flags = {flag for x in corridor.commands["evaluate"].params for flag in x.opts}
    keywords = inspect.signature(Scenario).parameters
    assert {f"--{name.replace('_', '-')}" for name in keywords} <= flags
