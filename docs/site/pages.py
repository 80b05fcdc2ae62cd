"""Lays the site's sources out as the repository is, so that relative links work in both."""

import os
import re
import shutil
from pathlib import Path

import reference
import tables

ROOT = Path(__file__).resolve().parents[2]
README = ROOT / "README.md"
LINK = re.compile(r"(?<=\]\()[\w./-]+(?=[)#])")
IMAGES = (".png", ".svg", ".gif", ".jpg")


def write(site: Path) -> None:
    pages = [README, *ROOT.glob("docs/*.md"), *ROOT.glob("notebooks/*.ipynb")]
    for page in pages:
        _save(site / _place(page), _relinked(page, pages, site))
    generated = {"options.md": tables.options(), "commands.md": tables.commands()}
    generated |= reference.pages()
    for name, text in generated.items():
        _save(site / "reference" / name, text)

    sidebar = _contents() | {"API": [f"reference/{name}" for name in generated]}
    trees = (
        "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", *entries, "```"])
        for caption, entries in sidebar.items()
    )
    _save(site / "index.md", "\n\n".join([_read(site / "index.md"), *trees]))


def _contents() -> dict[str, list[str]]:
    """The README's lists of pages, by their headings. Sphinx reports a page that is in none."""
    sections = _read(README).split("## Documentation")[1].split("\n### ")[1:]
    return {
        section.partition("\n")[0]: re.findall(r"\]\(([\w/-]+\.(?:md|ipynb))\)", section)
        for section in sections
    }


def _place(path: Path) -> Path:
    return Path("index.md") if path == README else path.relative_to(ROOT)


def _relinked(page: Path, pages: list[Path], site: Path) -> str:
    """The page's text. Each image it shows is copied, and any other linked file gets a page."""

    def relink(link: re.Match[str]) -> str:
        target = (page.parent / link[0]).resolve()
        if not target.exists():
            return link[0]  # Code such as `f[0](x)`, or a broken link that Sphinx will report.
        place = site / _place(target)
        if target.suffix in IMAGES:
            place.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(target, place)
        elif target not in pages:
            place = place.with_name(f"{place.name}-listing.md")
            _save(place, _listing(target))
        return Path(os.path.relpath(place, (site / _place(page)).parent)).as_posix()

    return LINK.sub(relink, _read(page))


def _listing(path: Path) -> str:
    language = {".py": "python", ".toml": "toml", ".cff": "yaml"}.get(path.suffix, "text")
    body = "\n".join(sorted(x.name for x in path.iterdir())) if path.is_dir() else _read(path)
    return (
        f"---\norphan: true\nnosearch: true\n---\n# {path.name}\n\n"
        f"`{_place(path).as_posix()}` in the repository.\n\n````{language}\n{body.rstrip()}\n````\n"
    )


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _save(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
