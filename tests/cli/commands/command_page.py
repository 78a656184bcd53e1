"""Refreshes the part of docs/commands.md that comes from the app."""

import inspect
import re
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
    """The page as it should be."""
    (_, root), *found = commands().items()
    index = [f"| [`{n}`](#{n.replace(' ', '-')}) | {_summary(command)} |" for n, command in found]
    parts = ["\n".join(["| Command | What it does |", "| --- | --- |", *index]), _options(root)]
    parts += [_section(name, command) for name, command in found]
    before, after = page.split(_BEGIN)[0], page.split(_END)[1]
    return before + "\n\n".join([_BEGIN, *parts, _END]) + after


def _summary(command):
    return _text(inspect.cleandoc(command.help).split("\n\n")[0])


def _section(name, command):
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    usage = [name, *(_name(p) if p.required else f"[{_name(p)}]" for p in arguments)]
    usage += ["[OPTIONS]"] * (len(arguments) < len(command.params))
    if getattr(command, "commands", None):
        usage.append("[COMMAND]" if command.invoke_without_command else "COMMAND")
    parts = [f"## {name}", f"```\n{' '.join(usage)}\n```"]
    for paragraph in inspect.cleandoc(command.help).split("\n\n"):
        if paragraph.startswith("\b"):  # Help keeps such a paragraph's lines.
            parts.append(f"```\n{inspect.cleandoc(paragraph[1:])}\n```")
        else:
            parts.append(re.sub(r"(?<=Example: )(.*)", r"`\1`", _text(paragraph)))
    return "\n\n".join([*parts, *filter(None, [_options(command)])])


def _options(command):
    rows = [_row(p) for p in command.params if not getattr(p, "hidden", False)]
    return rows and "\n".join(["| Name | Meaning | Default |", "| --- | --- | --- |", *rows])


def _row(parameter):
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
    if parameter.param_type_name == "argument":
        name = _name(parameter)
    else:
        name = ", ".join([*sorted(parameter.opts, key=len), *parameter.secondary_opts])
        name += "" if is_flag else f" {_name(parameter)}"
    cells = (f"`{name}`", _text(meaning), default and f"`{default}`")
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _name(parameter):
    return parameter.metavar or max(parameter.opts, key=len).lstrip("-").upper().replace("-", "_")


def _text(text):
    return " ".join(text.split()).replace("*", r"\*").replace("<", r"\<")


if __name__ == "__main__":
    PAGE.write_text(refreshed(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
