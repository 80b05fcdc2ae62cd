import sys

import pytest

from corridor_env.cli import main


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
