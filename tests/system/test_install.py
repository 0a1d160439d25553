"""The README's first command on a clone, and then a wheel and a git URL outside it."""

import subprocess

from tests.documents import PAGES, ROOT, blocks


def shell(command, folder):
    done = subprocess.run(["bash", "-c", command], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


def pages_of(app):
    return {path.name for folder in ("www", "templates") for path in (app / folder).iterdir()}


def test_every_way_of_installing_runs_the_demo(tmp_path):
    clone, elsewhere = tmp_path / "clone", tmp_path / "elsewhere"
    elsewhere.mkdir()
    shell(f"git clone -q '{ROOT}' clone", tmp_path)
    install_and_run = next(code for language, code in blocks(PAGES[0]) if language == "sh")
    assert "n = 10,318" in shell(install_and_run, clone)
    assert (clone / "college_plans.png").exists()

    programs = clone / ".venv" / "bin"
    shell(f"'{programs}/pip' wheel -q --no-deps '{clone}'", tmp_path)
    report = "import pathcat as p; p.fit('iq -> plans', p.datasets.college_plans()).save('x.html')"
    for source in (next(tmp_path.glob("pathcat-*.whl")), f"git+{clone.as_uri()}"):
        shell(f"'{programs}/pip' install -q --force-reinstall --no-deps '{source}'", elsewhere)
        assert "n = 10,318" in shell(f"PATH= '{programs}/pathcat' demo", elsewhere)
        shell(f"'{programs}/python' -c \"{report}\"", elsewhere)
        (installed,) = programs.parent.glob("lib/*/site-packages/pathcat/app")
        assert pages_of(installed) == pages_of(ROOT / "pathcat" / "app") != set()
