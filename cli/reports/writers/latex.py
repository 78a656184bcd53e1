"""A report as LaTeX in plain ASCII, which pdflatex compiles under any font encoding."""

import re
from functools import lru_cache

from pylatexenc import latexencode

from cli.reports.model import Block, Report, Table
from imin_core.wording.figures import printable

_PREAMBLE = r"""\RequirePackage{fix-cm}
\documentclass[10pt]{article}
\usepackage[a4paper,margin=2.2cm]{geometry}
\IfFileExists{lmodern.sty}{\usepackage[T1]{fontenc}\usepackage{lmodern}}{}
\usepackage{booktabs,caption,float,graphicx,longtable}
\captionsetup{font=small,width=\textwidth}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.5em}
\sloppy
\raggedbottom
\begin{document}"""

# Beyond Latin, Greek and common punctuation, pylatexenc's macros need packages or font encodings
# that a user's paper may not load.
_UNSETTABLE = re.compile("[^ -~¡-žΑ-Ωα-ω–—‘’“”…−€→↔]|[«¸»ÐÞðþĄąĐđĘęĮįŉŊŋŲų]")
_ASCII_TRAPS = [
    (r"[][*]", r"{\g<0>}"),  # After \\ or a rule, these would be read as its options.
    (r"([-',])(?=\1)", r"\1{}"),  # Ligatures.
    (r"\|", r"\\textbar{}"),
    ('"', r"{\\ttfamily\\char34}"),
    ("`", r"\\`{}"),
]
_ENCODER = latexencode.UnicodeToLatexEncoder(
    conversion_rules=[
        latexencode.UnicodeToLatexConversionRule(
            latexencode.RULE_REGEX, [(re.compile(sign), macro) for sign, macro in _ASCII_TRAPS]
        ),
        "defaults",
    ]
)
_LONGEST_WORD = 24  # Longer ones may break anywhere.
_WIDEST_COLUMN = 44  # Characters; a wider column wraps.
_POINTS_IN_A_LINE, _TABLE_FONT, _EMS_IN_A_CHARACTER = 472, 9, 0.56
_MOST_ROWS_KEPT_TOGETHER = 12


@lru_cache(2**14)  # Each table is written twice, and many cells are alike.
def escaped(text: str) -> str:
    """Text that prints as it is. A character that pdflatex cannot set becomes [U+706F]."""
    # The line ends keep a sentence of long labels within TeX's input buffer.
    return " ".join(
        "\\allowbreak\n".join(f"{{{_ENCODER.unicode_to_latex(sign)}}}" for sign in word)
        if len(word) > _LONGEST_WORD
        else _ENCODER.unicode_to_latex(word)
        for word in _settable(text).split(" ")
    )


def fragment(table: Table) -> str:
    """A bare `tabular`, for a paper's own `table` environment."""
    header, *body = _rows(table)
    comment = escaped(table.caption).replace("\n", " ")
    lines = [r"% Needs \usepackage{booktabs}.", f"% {comment}"]
    lines += [f"\\begin{{tabular}}{{{_column_kinds(table)}}}", r"\toprule", header, r"\midrule"]
    return "\n".join([*lines, *body, r"\bottomrule", "\\end{tabular}\n"])


def document(report: Report) -> str:
    """It shows the figures as `figures/NAME.pdf`."""
    title = f"{{\\LARGE\\bfseries\\raggedright {escaped(report.title)}\\par}}"
    parts = [_PREAMBLE, title, escaped(report.subtitle)]
    for section in report.sections:
        parts += [f"\\section*{{{escaped(section.title)}}}", *map(_block, section.blocks)]
    return "\n\n".join([*parts, "\\end{document}\n"])


def _block(block: Block) -> str:
    if isinstance(block, str):
        return escaped(block)
    caption = f"\\caption[]{{{escaped(block.caption)}}}"
    if isinstance(block, Table):
        return _longtable(block, caption)
    image = f"\\includegraphics{{figures/{block.name}.pdf}}"
    return "\n".join([r"\begin{figure}[H]\centering", image, caption, r"\end{figure}"])


def _longtable(table: Table, caption: str) -> str:
    """It runs over pages, in type small enough for its width."""
    header, *body = _rows(table)
    if len(body) <= _MOST_ROWS_KEPT_TOGETHER:
        body = [f"{row}*" for row in body]
    ems = sum(min(width, _WIDEST_COLUMN) * _EMS_IN_A_CHARACTER + 1.2 for width in _widths(table))
    size = min(_TABLE_FONT, _POINTS_IN_A_LINE / ems)
    head = f"\\toprule\n{header}\n\\midrule"
    lines = [
        f"{{\\fontsize{{{size:.1f}}}{{{1.25 * size:.1f}}}\\selectfont\\tabcolsep={size / 2:.1f}pt",
        f"\\begin{{longtable}}{{{_column_kinds(table, size)}}}",
        f"{caption}\\\\\n{head}\\endfirsthead\n{head}\\endhead\n\\bottomrule\\endfoot",
    ]
    return "\n".join([*lines, *body, r"\end{longtable}}"])


def _rows(table: Table) -> list[str]:
    """The header, then the body."""
    cells = [[escaped(text) for text in row] for row in table.cells]
    for row, column in table.best:
        cells[row][column] = f"\\textbf{{{cells[row][column]}}}"
    return [" & ".join(row) + r" \\" for row in (map(escaped, table.titles), *cells)]


def _column_kinds(table: Table, size: float = 10) -> str:
    wrapped = f"p{{{_WIDEST_COLUMN * _EMS_IN_A_CHARACTER * size:.0f}pt}}"
    return "".join(
        wrapped if width > _WIDEST_COLUMN else "r" if right else "l"
        for width, right in zip(_widths(table), table.numeric, strict=True)
    )


def _widths(table: Table) -> list[int]:
    columns = zip(table.titles, *table.cells, strict=True)
    return [max(len(_settable(text)) for text in column) for column in columns]


def _settable(text: str) -> str:
    return _UNSETTABLE.sub(lambda found: f"[U+{ord(found[0]):04X}]", printable(text))
