"""Results as LaTeX: each table a booktabs `tabular`, and all the words around it as comments.

A table that is too long or too wide for a page is split, so that no row or column is lost.
"""

import re
from collections.abc import Iterator, Sequence
from html.entities import name2codepoint

from corridor_env.support.presentation import Displayable, as_latex
from corridor_env.support.words import printable
from corridor_env.views.document import Block, Heading, Table, blocks

_ROWS_A_PAGE = 40
# In characters, on a page of the article class. Up to the first a table fits as it is, and up to
# the second it is still legible when shrunk to fit.
_FITS, _WIDEST = 60, 112
# A longer cell of words is wrapped.
_LONGEST_CELL = 50
_REPEATED_LABELS = 3

_PREAMBLE = r"% Needs \usepackage{booktabs}. With \usepackage{graphicx}, wide tables shrink to fit."
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_ESCAPES = {
    **{c: "\\" + c for c in "{}$&#_%"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    # pdflatex has no Greek text, and labels often name a parameter.
    **{chr(name2codepoint[x]): rf"$\{x}$" for x in _GREEK.split()},
}

as_latex.register(Displayable, lambda result: to_latex(blocks(result)))


def to_latex(document: Sequence[Block]) -> str:
    if not any(isinstance(block, Table) and not block.is_code for block in document):
        return "\n\n".join(_escaped(line) for block in document for line in _words(block)) + "\n"
    lines = [_PREAMBLE]
    for block in document:
        if isinstance(block, Table) and not block.is_code:
            for part in _parts(block):
                lines += _centred(part)
        else:
            lines += (f"% {printable(line)}" for line in _words(block))
    return "\n".join(lines) + "\n"


def _words(block: Block) -> list[str]:
    if isinstance(block, Table):
        return [" ".join(row) for row in (block.headers, *block.rows)]
    return [block.text if isinstance(block, Heading) else block]


def _parts(table: Table) -> Iterator[Table]:
    """Pieces that fit a page. Each repeats the headers, and the first labels of its rows."""
    widths, repeated = _widths(table), list(range(min(table.labels, _REPEATED_LABELS)))
    groups = [list(range(min(table.labels + 1, len(widths))))]
    for column in range(table.labels + 1, len(widths)):
        # A column without a header holds marks on the one before, and the last is not left alone.
        may_start = table.headers[column] and column < len(widths) - 1
        if may_start and sum(widths[k] for k in (*groups[-1], column)) > _WIDEST:
            groups.append(list(repeated))
        groups[-1].append(column)
    for columns in groups:
        headers, *rows = ([row[k] for k in columns] for row in (table.headers, *table.rows))
        labels = sum(k < table.labels for k in columns)
        for first in range(0, max(len(rows), 1), _ROWS_A_PAGE):
            yield Table(headers, rows[first : first + _ROWS_A_PAGE], labels)


def _widths(table: Table) -> list[int]:
    """Of each column in characters, with the gap beside it."""
    columns = zip(table.headers, *table.rows, strict=True)
    return [min(max(map(len, column)), _LONGEST_CELL) + 2 for column in columns]


def _centred(table: Table) -> list[str]:
    def row(cells: Sequence[str], labels: int) -> str:
        return " & ".join(_label(x) if k < labels else _number(x) for k, x in enumerate(cells))

    columns = len(table.headers)
    tabular = [
        rf"\begin{{tabular}}{{{'l' * table.labels}{'r' * (columns - table.labels)}}}",
        r"\toprule",
        # Headers can be users' names.
        row(table.headers, columns) + r" \\",
        r"\midrule",
        *(row(cells, table.labels) + r" \\" for cells in table.rows),
        r"\bottomrule",
        r"\end{tabular}%",
    ]
    if sum(_widths(table)) > _FITS:
        tabular = [
            r"\providecommand{\resizebox}[3]{#3}% in case graphicx is not loaded",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            *tabular,
            "}",
        ]
    return [r"\begin{center}\small\setlength{\tabcolsep}{4pt}", *tabular, r"\end{center}"]


def _label(cell: str) -> str:
    if len(cell) > _LONGEST_CELL and " " in cell:
        return rf"\parbox[t]{{0.65\linewidth}}{{\raggedright {_escaped(cell)}\strut}}"
    return "--" if cell == "-" else _escaped(cell)


def _number(cell: str) -> str:
    """A cell of our own figures, whose signs and marks are set as mathematics."""
    if cell == "-":
        return "--"
    text = _escaped(cell).replace("+/-", r"$\pm$").replace(_ESCAPES["~"], r"${\sim}$")
    text = re.sub(r"(?<!\w)-(?=\d|inf)", "$-$", text)
    return re.sub(r"(?<=\d)e([-+]\d+)", lambda x: rf"${{}}\times10^{{{int(x[1])}}}$", text)


def _escaped(text: str) -> str:
    escaped = "".join(_ESCAPES.get(c, c) for c in printable(text))
    if escaped.lstrip().startswith(("[", "*")):
        # At the start of a row, it would be read as an argument of the line break before it.
        escaped = "{}" + escaped
    # TeX would join these pairs into a dash or a quotation mark.
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)
