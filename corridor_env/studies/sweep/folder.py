"""A sweep's folder. The cells' files are the record, and results.csv is made from them."""

import errno
import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from corridor_env.evaluation.comparison import headline, own_skills, warnings_of
from corridor_env.evaluation.provenance import library_versions
from corridor_env.evaluation.report import Report, shows_skill
from corridor_env.files import formats, spreadsheet, text
from corridor_env.studies.sweep.study import Study
from corridor_env.support.errors import InputError, describe_failure
from corridor_env.support.words import listing

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


def versions() -> dict[str, str]:
    return {"corridor-env": version("corridor-env")} | library_versions()


class SweepFolder:
    def __init__(self, path: text.AnyPath) -> None:
        self._path = Path(path)
        self.results_path = self._path / "results.csv"
        self._now: list[dict[str, str]] = []
        self._doubts: dict[str, str] = {}
        self._damaged: dict[int, str] = {}
        content = formats.read_json(self._path / "study.json")
        try:
            self._content = formats.unstamp(content, "sweep", FORMAT_VERSION)
            axes = self._content["labels"]
            self.labels = [
                dict(zip(axes, x, strict=True)) for x in itertools.product(*axes.values())
            ]
            self._versions = list(self._content["versions"])
        except InputError as error:
            raise InputError(f"{self._path / 'study.json'}: {error}") from None
        except (AttributeError, KeyError, TypeError) as error:
            raise InputError(
                f"{self._path / 'study.json'} is damaged: {describe_failure(error)}"
            ) from None

    @classmethod
    @contextmanager
    def for_study(cls, path: text.AnyPath, study: Study) -> Iterator["SweepFolder"]:
        """Start a folder, or open one that holds this study. Any other is refused.

        It is locked meanwhile, by the operating system, which lets go if the process dies.
        """
        folder, identity = Path(path), study.identity()
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, not a folder")
        if not (folder / "study.json").exists():
            if any(
                not x.name.startswith(".") and not _same(x, study.file) for x in folder.glob("*")
            ):
                raise InputError(f"{folder} holds other files and no sweep; choose an empty folder")
            study.check_names()
            folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder):
            yield cls._opened(folder, study, identity)

    @classmethod
    def _opened(cls, folder: Path, study: Study, identity: dict[str, Any]) -> "SweepFolder":
        if not (folder / "study.json").exists():
            labels = {key: [x.label for x in choices] for key, choices in study.axes.items()}
            _write_study(folder, identity | {"labels": labels, "versions": []})
        opened = cls(folder)
        if differing := [key for key in identity if opened._content.get(key) != identity[key]]:
            raise InputError(
                f"{folder} holds a different study: see its {differing[0]} in study.json. "
                "Choose another folder"
            )
        (folder / "cells").mkdir(exist_ok=True)
        if study.file is not None and not (folder / "study.toml").exists():
            text.write_bytes(folder / "study.toml", Path(study.file).read_bytes())
        opened._note_changes(study)
        opened._set_damaged_aside()
        if opened.unfinished():
            # After a kill it would describe an earlier run.
            opened.results_path.unlink(missing_ok=True)
        return opened

    def _note_changes(self, study: Study) -> None:
        code = study.all_code()
        self._now = [x.digests for x in code]
        if self._versions:
            self._doubts = {name: why for x in code for name, why in x.doubts.items()}

    def _set_damaged_aside(self) -> None:
        """Their cells are then unfinished. The files stay, as a later release may read them."""
        for cell in range(len(self.labels)):
            if self.report(cell) is None and cell in self._damaged:
                self._file(cell, "json").replace(self._file(cell, "damaged"))

    def cautions(self) -> list[str]:
        """What to tell the user after a run."""
        return [*self._code_cautions(), *self.damage("Such cells were run again.")]

    def damage(self, outcome: str) -> list[str]:
        """A warning if any of the reports asked for so far could not be read."""
        if not self._damaged:
            return []
        return [
            f"Warning: the reports of {len(self._damaged):,} of {len(self.labels):,} cells could "
            f"not be read. {outcome} The first: {self._damaged[min(self._damaged)]}"
        ]

    def _code_cautions(self) -> list[str]:
        """Whether the finished cells came from differing code, or from code since changed."""
        seen: dict[str, set[str]] = {}
        for used in (*self._versions, *self._now):
            for name, value in used.items():
                seen.setdefault(name, set()).add(value)
        changed = [name for name, found in seen.items() if len(found) > 1]
        warnings = [
            f"Warning: cannot tell whether {name} has changed since the finished cells were run, "
            f"because {why}. They were kept."
            for name, why in self._doubts.items()
            if name not in changed
        ]
        if changed:
            warnings.append(
                f"Warning: some cells were run with another version of {listing(changed)}, and "
                "were kept. Use a new folder to run them again, and reload any module you edited."
            )
        return warnings

    def report(self, cell: int) -> Report | None:
        """None if the cell is unfinished, or its file is damaged."""
        path = self._file(cell, "json")
        try:
            return Report.load(path) if path.exists() else None
        except InputError as error:
            self._damaged[cell] = str(error)
            return None

    def unfinished(self) -> list[int]:
        return [k for k in range(len(self.labels)) if not self._file(k, "json").exists()]

    def errors(self) -> dict[int, str]:
        failed = (k for k in self.unfinished() if self._file(k, "error.txt").exists())
        return {k: self._error(k) for k in failed}

    def _error(self, cell: int) -> str:
        try:
            return text.read_text(self._file(cell, "error.txt"), 1).strip()
        except InputError as error:
            return f"the record of its failure is damaged: {error}"

    def record(self, cell: int, report_json: str, used: Mapping[str, str]) -> None:
        if used not in self._versions:
            self._versions.append(dict(used))
            _write_study(self._path, self._content | {"versions": self._versions})
        text.write_text(self._file(cell, "json"), report_json)
        self._file(cell, "error.txt").unlink(missing_ok=True)

    def record_failure(self, cell: int, error: str) -> None:
        text.write_text(self._file(cell, "error.txt"), f"{error[:10_000]}\n")

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows, errors, cautions = [], self.errors(), self._code_cautions()
        for k, labels in enumerate(self.labels):
            report = self.report(k)
            status = "done" if report else "failed" if k in errors else "pending"
            found = _row(report, cautions, "agents" in labels) if report else {}
            rows.append({"cell": k, **labels, "status": status, **found})
        frame = pd.DataFrame(rows).assign(error=pd.Series(errors, dtype=object))
        return frame.astype({name: object for name in ("reason", "warnings") if name in frame})

    def write_results(self) -> None:
        frame = self.to_frame()
        counts = {x: "Int64" for x in ("counted_epochs", "fallback_epochs") if x in frame}
        spreadsheet.write_table(frame.astype(counts), self.results_path)

    def _file(self, cell: int, ending: str) -> Path:
        return self._path / "cells" / f"{cell:05}.{ending}"


def _row(report: Report, cautions: list[str], agents_vary: bool) -> dict[str, Any]:
    warnings = " ".join([*cautions, *warnings_of(report)])
    skills = own_skills(report) if agents_vary or shows_skill(report) else {}
    row = headline(report) | skills | {"reason": report.reason, "warnings": warnings or None}
    # As results.csv reads back.
    return {name: math.nan if value is None else value for name, value in row.items()}


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    import filelock

    lock = filelock.FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(
            f"{folder} is in use by another sweep; wait, or choose another folder"
        ) from None
    except (OSError, NotImplementedError) as error:  # Older versions of filelock raise the second.
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        raise InputError(
            f"{folder} is on a file system without locks, as some network drives are, so two "
            "sweeps could overwrite each other there; use a folder on a local disk, and copy it "
            "afterwards"
        ) from None
    try:
        yield
    finally:
        lock.release()


def _write_study(folder: Path, content: dict[str, Any]) -> None:
    text.write_text(
        folder / "study.json", text.to_json(formats.stamp("sweep", FORMAT_VERSION) | content)
    )


def _same(path: Path, other: text.AnyPath | None) -> bool:
    return other is not None and path.resolve() == Path(other).resolve()
