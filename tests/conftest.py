import sys
from collections import defaultdict

import pytest

from corridor_env.cli import main
from corridor_env.support import kernels


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Turn `quick_cases(count)` into `slow` marks on the other cases, before `-m` selects."""
    cases_by_test = defaultdict(list)
    for item in items:
        if item.get_closest_marker("quick_cases"):
            cases_by_test[item.path, item.originalname].append(item)
    for cases in cases_by_test.values():
        [count] = cases[0].get_closest_marker("quick_cases").args
        # The first and the last are among them, so that stacked parameters vary too.
        quick = {round(k * (len(cases) - 1) / max(count - 1, 1)) for k in range(count)}
        for k, case in enumerate(cases):
            if k not in quick:
                case.add_marker("slow")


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
