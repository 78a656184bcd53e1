"""Refreshes the part of docs/commands.md that comes from the app."""

import inspect
import re
from collections import defaultdict
from enum import EnumType
from typing import get_args

import typer

from cli.main import build_app
from tests.support.data import ROOT

PAGE = ROOT / "docs" / "commands.md"
REFRESH = "python -m tests.cli.commands.command_page"
_BEGIN = f"<!-- From here to the next comment, `{REFRESH}` writes the page. -->"
_END = "<!-- The end of the generated part. -->"


def commands(command=None, name="imin"):
    """Every command by its full name, the groups too."""
    command = command or typer.main.get_command(build_app())
    found = {name: command}
    for word, child in getattr(command, "commands", {}).items():
        found |= commands(child, f"{name} {word}")
    return found


def refreshed(page):
    """The page as it should be. An option is explained under the first command that has it."""
    (_, root), *found = commands().items()
    usual_format = next(p for p in dict(found)["imin show"].params if "--format" in p.opts)
    homes = {_identity(usual_format): None}
    for name, command in sorted(found, key=lambda entry: entry[0] != "imin ingest"):
        for option in _shown(command):
            homes.setdefault(_identity(option), name)
    index = ", ".join(_link(name) for name, _ in found if name.count(" ") == 1)
    parts = [f"The commands are {index}.", _table([*_shown(root), usual_format])]
    parts += [_section(name, command, homes) for name, command in found]
    before, after = page.split(_BEGIN)[0], page.split(_END)[1]
    return before + "\n\n".join([_BEGIN, *parts, _END]) + after


def _shown(command):
    return [p for p in command.params if not getattr(p, "hidden", False)]


def _identity(parameter):
    return *parameter.opts, _meaning(parameter)[0]


def _link(name):
    return f"[`{name.removeprefix('imin ')}`](#{name.replace(' ', '-')})"


def _section(name, command, homes):
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    usage = [name, *(_name(p) if p.required else f"[{_name(p).strip('[]')}]" for p in arguments)]
    if getattr(command, "commands", None):
        usage.append("[COMMAND]" if command.invoke_without_command else "COMMAND")
    usual = [p for p in _shown(command) if homes[_identity(p)] is None]
    usage += [f"[{_spelling(option)}]" for option in usual]
    parts = [f"### {name}"]
    for paragraph in inspect.cleandoc(command.help).split("\n\n"):
        if paragraph.startswith("\b"):  # Help keeps such a paragraph's lines.
            parts.append(f"```\n{inspect.cleandoc(paragraph[1:])}\n```")
        else:
            parts.append(re.sub(r"(?<=Example: )(.*)", r"`\1`", _text(paragraph)))
    if len(usage) > 1:
        parts[1] = f"`{' '.join(usage)}`: {parts[1]}"
    own = [p for p in _shown(command) if homes[_identity(p)] == name]
    parts.append(_table(p for p in own if _name(p).strip("[]") != "RUN"))
    by_home = defaultdict(list)
    for option in (p for p in _shown(command) if p not in (*own, *arguments, *usual)):
        by_home[homes[_identity(option)]] += (f"`{flag}`" for flag in option.opts)
    if shared := [f"{', '.join(flags)} (see {_link(home)})" for home, flags in by_home.items()]:
        parts.append(f"It also takes {'; '.join(shared)}.")
    return "\n\n".join(filter(None, parts))


def _table(parameters):
    """Options of one meaning share a row, as does a list with its twin for a file."""
    rows, meanings = defaultdict(list), {}
    for parameter in parameters:
        meaning, default = _meaning(parameter)
        twin = re.match(r"The same as (--[\w-]+), from a file", meaning)
        meaning = (
            meanings[twin[1]] if twin else meaning + f" The default is `{default}`." * bool(default)
        )
        meanings[parameter.opts[0]] = meaning
        rows[meaning].append(f"`{_spelling(parameter)}`")
    cells = [(", ".join(names), meaning) for meaning, names in rows.items()]
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in cells]
    return lines and "\n".join(["| Name | Meaning |", "| --- | --- |", *lines])


def _meaning(parameter):
    meaning, _, default = (parameter.help or "").partition(" [default: ")
    default = default.removesuffix("]")
    is_flag = getattr(parameter, "is_flag", False)
    if is_flag and parameter.default:
        default = parameter.opts[0]
    elif not is_flag and parameter.default not in (None, ""):
        default = str(getattr(parameter.default, "value", parameter.default))
    annotation = parameter.type_descriptor.annotation
    for kind in (annotation, *get_args(annotation)):
        if isinstance(kind, EnumType):
            meaning += f" One of {', '.join(kind)}."
    return _text(meaning), default


def _spelling(parameter):
    if parameter.param_type_name == "argument":
        return _name(parameter)
    flags = ", ".join([*sorted(parameter.opts, key=len), *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {_name(parameter)}"


def _name(parameter):
    return parameter.metavar or max(parameter.opts, key=len).lstrip("-").upper().replace("-", "_")


def _text(text):
    return " ".join(text.split()).replace("*", r"\*").replace("<", r"\<")


if __name__ == "__main__":
    PAGE.write_text(refreshed(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
