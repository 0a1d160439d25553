"""Quote an argument so that the user's shell hands it to a program unchanged."""

import os
import re
import shlex
import sys
from enum import Enum, auto

_NEEDS_NO_QUOTES_ON_WINDOWS = re.compile(r"(?:\w[\w./=+-]*|-\d+)", re.ASCII)
# What each shell acts on even within double quotes. PowerShell takes curly quotes for straight.
_SPECIAL_IN_POSIX = set('$`"\\!')
_SPECIAL_IN_POWERSHELL = set('$`"“”„')
_CMD_VARIABLE = re.compile(r"%[A-Za-z_][^%]*%")


class Shell(Enum):
    """The rules by which a command is split into arguments."""

    POSIX = auto()
    CMD = auto()
    POWERSHELL = auto()


def users_shell() -> Shell:
    """Tell the shell from the system. On Windows, Git Bash sets MSYSTEM and cmd.exe sets PROMPT.

    PowerShell inherits PROMPT if cmd.exe started it. So the two get the same quotes where they can.
    """
    is_windows = sys.platform.startswith("win")
    if not is_windows or "MSYSTEM" in os.environ:
        return Shell.POSIX
    return Shell.CMD if "PROMPT" in os.environ else Shell.POWERSHELL


def quoted_if_needed(text: str) -> str:
    """Return text as one argument, in quotes unless it is a plain word."""
    if users_shell() is Shell.POSIX:
        return shlex.quote(text)
    if _NEEDS_NO_QUOTES_ON_WINDOWS.fullmatch(text):
        return text
    return quoted(text)


def quoted(text: str) -> str:
    """Return text as one argument: in double quotes, which every shell knows, if they are safe."""
    shell = users_shell()
    if shell is Shell.CMD:
        return _quoted_for_cmd(text)
    if shell is Shell.POWERSHELL and set(text) & _SPECIAL_IN_POWERSHELL:
        return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", text) + "'"
    if shell is Shell.POSIX and set(text) & _SPECIAL_IN_POSIX:
        return shlex.quote(text)
    return f'"{text}"'


def _quoted_for_cmd(text: str) -> str:
    """Quote for cmd.exe, and for the C runtime that splits the line after it."""
    # cmd.exe fills in %NAME% even within quotes, and a caret stops that only outside them.
    parts = text.split("%") if _CMD_VARIABLE.search(text) else [text]
    quoted_parts = []
    for part in parts:
        # Backslashes are special only before a quote, and a quote within quotes is doubled.
        escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", part).replace('"', '""')
        quoted_parts.append(f'"{escaped}"')
    return "^%".join(quoted_parts)
