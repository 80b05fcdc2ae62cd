import sys

import pytest

from corridor_env.cli import main
from corridor_env.support import kernels


@pytest.fixture
def corridor(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder: (status, output, errors)."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = main(line.split() if isinstance(line, str) else line)
        return status, *capsys.readouterr()

    yield run
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture(autouse=True, scope="session")
def _no_word_of_compiling():
    """Whichever test came first would otherwise find that notice among its errors."""
    kernels._say_that_it_compiles()
