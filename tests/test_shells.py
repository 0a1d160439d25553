"""Advice for the command survives the user's shell. Each shell is modelled by its rules."""

import re
import shlex
import sys

import pytest
from hypothesis import example, given, settings, strategies

from pathcat import shells
from pathcat.audience import COMMAND_LINE
from pathcat.cli import flags, main, values
from pathcat.data.files.delimited import STREAMING


def split_as_cmd(line):
    """cmd.exe fills in variables and acts on what is outside quotes; then the C runtime splits."""
    line = re.sub(r"%(PATH|OS)%", "EXPANDED", line)
    passed = ""
    is_quoted = False
    characters = iter(line)
    for character in characters:
        is_quoted ^= character == '"'
        assert is_quoted or character not in "&|<>", line
        passed += next(characters) if character == "^" and not is_quoted else character

    arguments = [""]
    is_quoted = False
    position = 0
    while position < len(passed):
        rest = passed[position:]
        if match := re.match(r'(\\+)"', rest):
            n_pairs, is_odd = divmod(len(match[1]), 2)
            arguments[-1] += "\\" * n_pairs + '"' * is_odd
            position += len(match[1]) + is_odd
            continue
        if is_quoted and rest.startswith('""'):
            arguments[-1] += '"'
            position += 1
        elif rest[0] == '"':
            is_quoted = not is_quoted
        elif rest[0] in " \t" and not is_quoted:
            arguments.append("")
        else:
            arguments[-1] += rest[0]
        position += 1
    return arguments


def split_as_powershell(line):
    """Take only what PowerShell leaves alone: plain words, and quotes that it does not expand."""
    single = "'‘’‚‛"
    token = re.compile(
        rf"""(?:([\w./=+-]+)|"([^$`"“”„]*)"|'((?:[^{single}]|[{single}]{{2}})*)')(?: |\Z)"""
    )
    arguments = []
    while line:
        match = token.match(line)
        assert match, line
        arguments.append(match[1] or match[2] or re.sub(f"[{single}](.)", r"\1", match[3] or ""))
        line = line[match.end() :]
    return arguments


SHELLS = {
    "bash": ("linux", {"PROMPT": "%m"}, shlex.split),
    "git bash": ("win32", {"MSYSTEM": "MINGW64"}, shlex.split),
    "cmd": ("win32", {"PROMPT": "$P$G"}, split_as_cmd),
    "powershell": ("win32", {}, split_as_powershell),
}


def typed_in(shell, spell, *arguments):
    """Return what is spelt for a shell."""
    platform, environment, _ = SHELLS[shell]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        patch.setattr(shells.os, "environ", environment)
        return spell(*arguments)


@pytest.mark.parametrize("shell", SHELLS)
@settings(max_examples=25)
@given(strategies.text("ab1 -,.;'’\"“$`%^&|<>()[]{}@#!*\\é", max_size=8))
@example("Wave 1")
@example("%PATH% or %OS%%")
@example('5" \\" C:\\')
def test_any_text_arrives_as_one_argument(shell, text):
    for quote in (shells.quoted, shells.quoted_if_needed):
        assert SHELLS[shell][2]("--sheet " + typed_in(shell, quote, text)) == ["--sheet", text]


@pytest.mark.parametrize("shell", SHELLS)
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("missing", {"q 1": ["Don't know", "n/a (skip)"]}),
        ("order", {"pay": ["<$30,000", ["$30-60k", "10% & up"], 'the "rich"']}),
        ("where", {"age": ("25-34 J.", "65+"), "x (1=yes)": ["Other...", "a"]}),
        ("nominal", ["region", "home town"]),
    ],
)
def test_advice_that_is_pasted_gives_the_option_back(shell, name, value):
    arguments = SHELLS[shell][2](typed_in(shell, COMMAND_LINE.option, name, value))
    assert set(arguments[::2]) == {f"--{name}"}
    assert values.parsed({name: flags.OF_FIT[name]}, {name: arguments[1::2]})[name] == value


@pytest.mark.parametrize(("name", "value"), [("sheet", "Bob's wave 1"), ("decimal", ",")])
def test_ordinary_advice_suits_both_shells_of_windows(name, value):
    for shell in ("cmd", "powershell"):
        assert typed_in(shell, COMMAND_LINE.option, name, value) == f'--{name} "{value}"'


def test_fixed_examples_have_no_single_quotes(capsys, tmp_path):
    for arguments in (["--help"], ["fit", "--help"], ["association", "--help"], ["fit", "a.csv"]):
        with pytest.raises(SystemExit):
            main(arguments)
    printed = "".join(capsys.readouterr()) + STREAMING
    assert '"a -> b"' in printed
    assert re.findall(r"(?<!\w)'[^'\n]*[>*\[~][^'\n]*'", printed) == []
