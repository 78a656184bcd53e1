"""A report as LaTeX in plain ASCII, which pdflatex compiles under any font encoding."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence

from cli.reports.model import Block, Report, Table
from imin_core.running.wording import printable

_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[a4paper,margin=2.2cm]{geometry}
\IfFileExists{lmodern.sty}{\usepackage[T1]{fontenc}\usepackage{lmodern}}{}
\usepackage{booktabs,graphicx}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.5em}
\sloppy
\raggedbottom
% Figures and tables stay where they are named, and shrink if they are too large.
\makeatletter
\newenvironment{placed}[1]
  {\par\medskip\noindent\minipage{\linewidth}\def\@captype{#1}\small\centering
   \setlength{\abovecaptionskip}{4pt}\setlength{\belowcaptionskip}{4pt}}
  {\endminipage\par\medskip}
\makeatother
\newcommand{\fitted}[1]{\sbox0{#1}%
  \ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi
  \ifdim\dimexpr\ht0+\dp0>0.8\textheight\sbox0{\resizebox*{!}{0.8\textheight}{\usebox0}}\fi
  \usebox0}
\begin{document}"""

_SIGNS = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    # After \\ or a rule, these would be read as its options.
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"{\ttfamily\char34}",
    "`": r"\`{}",
    "±": r"$\pm$",
    "−": "$-$",
    "×": r"$\times$",
    "…": r"\ldots{}",
    "–": "{--}",
    "—": "{---}",
    "’": "{'}",
    "“": r"\textquotedblleft{}",
    "”": r"\textquotedblright{}",
    "β": r"$\beta$",
    "γ": r"$\gamma$",
    "δ": r"$\delta$",
    "ε": r"$\varepsilon$",
    **{
        letter: f"\\{name}{{}}"
        for letter, name in zip("ßæÆœŒøØłŁı", "ss ae AE oe OE o O l L i".split(), strict=True)  # noqa: SIM905
    },
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_LONGEST_WORD = 24  # Longer ones may break anywhere.
_WIDEST_COLUMN = 56  # Characters; a wider column wraps.
_LINES_ON_A_PAGE = 26


def escaped(text: str) -> str:
    """Text that prints as it is. A character that pdflatex cannot set becomes [U+706F]."""
    words = []
    for word in printable(text).split(" "):
        signs = [_character(character) for character in word]
        breaks = sum(map(_printed_width, word)) > _LONGEST_WORD
        # The line ends keep a sentence of long labels within TeX's input buffer.
        words.append(("\\allowbreak\n" if breaks else "").join(signs))
    return re.sub(r"(?<!\{)([-',])(?=\1)", r"\1{}", " ".join(words))  # No ligatures.


def fragment(table: Table) -> str:
    """A bare `tabular`, for a paper's own `table` environment."""
    comment = escaped(table.caption).replace("\n", " ")
    return f"% Needs \\usepackage{{booktabs}}.\n% {comment}\n{_tabular(table, table.cells)}\n"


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
    if not isinstance(block, Table):
        image = f"\\fitted{{\\includegraphics{{figures/{block.name}.pdf}}}}"
        return _placed("figure", image, caption)
    return "\n\n".join(
        _placed(
            "table", "(continued)\\par\\smallskip" if number else caption, f"\\fitted{{{part}}}"
        )
        for number, part in enumerate(_tabular(block, rows) for rows in _pages(block.cells))
    )


def _placed(kind: str, *lines: str) -> str:
    return "\n".join([f"\\begin{{placed}}{{{kind}}}", *lines, "\\end{placed}"])


def _pages(rows: Sequence[list[str]]) -> Iterator[list[list[str]]]:
    page: list[list[str]] = []
    lines = 0
    for row in rows:
        if lines >= _LINES_ON_A_PAGE:
            yield page
            page, lines = [], 0
        page.append(row)
        lines += math.ceil(max(map(_cell_width, row)) / _WIDEST_COLUMN)
    yield page


def _tabular(table: Table, rows: Sequence[list[str]]) -> str:
    widths = [max(map(_cell_width, column)) for column in zip(table.titles, *rows, strict=True)]
    kinds = [
        "p{24em}" if width > _WIDEST_COLUMN else "r" if right else "l"
        for width, right in zip(widths, table.numeric, strict=True)
    ]
    header, *body = (" & ".join(map(escaped, row)) + r" \\" for row in (table.titles, *rows))
    lines = [f"\\begin{{tabular}}{{{''.join(kinds)}}}", r"\toprule", header, r"\midrule", *body]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])


def _cell_width(text: str) -> int:
    return sum(map(_printed_width, text))


def _printed_width(character: str) -> int:
    return 8 if _character(character).startswith("{[}U+") else 1


def _character(character: str) -> str:
    if character in _SIGNS or character.isascii():
        return _SIGNS.get(character, character)
    parts = unicodedata.normalize("NFD", character)
    base, mark = parts[0], parts[1:]
    if base.isascii() and base.isalpha() and mark in _ACCENTS:
        return f"\\{_ACCENTS[mark]}{{{base}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"
