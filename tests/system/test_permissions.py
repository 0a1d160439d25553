"""Paths that the system itself refuses, tried as a user who is no administrator."""

import subprocess
import sys
import tempfile
from pathlib import Path

SCRIPT = """
import contextlib, io, os, pathcat
from pathcat.cli import main

def run(arguments):
    err = io.StringIO()
    with contextlib.redirect_stderr(err), contextlib.redirect_stdout(io.StringIO()):
        try:
            main(arguments.split())
        except SystemExit as stopped:
            return f"{stopped.code} " + " ".join(err.getvalue().split())

# First as whoever runs the tests, so that every module is loaded.
os.chdir("warm")
for arguments in ("demo", "describe ../data.csv --study s.toml", FIT + " a.json"):
    run(arguments.replace("fit data", "fit ../data"))
os.chdir("..")
if os.geteuid() == 0:
    os.setgroups([])
    os.setgid(65534)
    os.setuid(65534)
for arguments in CASES:
    print(run(arguments))
os.chdir("fixed")
print(run("demo"))
"""
FIT = "fit data.csv --model x->y --out"
CASES = {
    f"{FIT} theirs.json": "the file is read-only",
    f"{FIT} closed/new.json": "cannot be entered",
    f"{FIT} fixed/new.json": "fixed' is read-only",
    "describe data.csv --study closed/study.toml": "cannot be entered",
    "describe data.csv --study fixed/study.toml": "fixed' is read-only",
    "describe closed/data.csv": "Permission denied",
}


def test_an_ordinary_user_gets_clear_errors():
    with tempfile.TemporaryDirectory() as name:
        top = Path(name)
        top.chmod(0o777)
        (top / "data.csv").write_text("x,y\n" + "1,1\n2,2\n1,2\n2,1\n" * 9)
        (top / "theirs.json").write_text("kept")
        # Only the group has the right, so the modes alone do not show that it is refused.
        (top / "theirs.json").chmod(0o464)
        for folder, mode in (("warm", 0o777), ("closed", 0o070), ("fixed", 0o575)):
            (top / folder).mkdir()
            (top / folder).chmod(mode)
        script = f"FIT = {FIT!r}\nCASES = {list(CASES)!r}\n{SCRIPT}"
        ran = subprocess.run(
            [sys.executable, "-c", script], cwd=top, capture_output=True, text=True
        )
        assert ran.returncode == 0, ran.stderr
        problems = [*CASES.values(), "fixed' is read-only"]
        for line, problem in zip(ran.stdout.splitlines(), problems, strict=True):
            assert line.startswith("1 ")
            assert problem in line
        assert (top / "theirs.json").read_text() == "kept"
        assert not list((top / "fixed").iterdir())
