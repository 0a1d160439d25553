"""Find and run the code in Markdown pages."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from pathcat.cli import main
from pathcat.study_files.parsing import parse_study

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LONG_PAGES = [ROOT / "docs" / "survey-tutorial.md"]


def blocks(page):
    """Each fenced block, as its language and its code."""
    return re.findall(r"^```([^\n]*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def run_page(page):
    """Run a page from top to bottom in one namespace, and return how many blocks ran."""
    names, ran = {}, 0
    for language, code in blocks(page):
        ran += 1
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
            runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
            assert runner.run(test, clear_globs=False).failed == 0
            names |= test.globs
        elif language == "console":
            for line in code.splitlines():
                with pytest.raises(SystemExit) as stopped:
                    main(shlex.split(line.removeprefix("$ pathcat ")))
                assert stopped.value.code == 0, line
        elif language == "toml":
            parse_study(code.encode(), page.name)
        else:
            # tests/system runs the shell commands and the Spark example.
            assert language in ("sh", 'python title="spark"', "{toctree}")
            ran -= 1
    return ran
