"""A read-only file is never replaced, and a closed folder gets an error that says so."""

import pytest

import pathcat
from pathcat import PathcatError
from pathcat.cli import main


@pytest.fixture(scope="module")
def fit():
    return pathcat.fit("iq -> plans", pathcat.datasets.college_plans())


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Its modes bind an administrator too, since they are for everyone."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.csv").write_text("x,y\n" + "1,1\n2,2\n1,2\n2,1\n" * 9)
    for name in ("kept.json", "college_plans.png"):
        (tmp_path / name).write_text("kept")
        (tmp_path / name).chmod(0o444)
    (tmp_path / "link.json").symlink_to("kept.json")
    (tmp_path / "folder.json").mkdir()
    (tmp_path / "closed/inner").mkdir(parents=True)
    before = sorted(tmp_path.rglob("*"))
    (tmp_path / "closed").chmod(0o600)
    yield tmp_path
    (tmp_path / "closed").chmod(0o700)
    assert sorted(tmp_path.rglob("*")) == before
    assert (tmp_path / "kept.json").read_text() == "kept"
    assert (tmp_path / "college_plans.png").read_text() == "kept"


@pytest.mark.parametrize(
    ("path", "problem"),
    [
        ("kept.json", "the file is read-only"),
        ("link.json", "the file is read-only"),
        ("folder.json", "it is a folder"),
        ("closed/new.json", "closed' cannot be entered"),
        ("closed/inner/new.json", "closed' cannot be entered"),
        ("n" * 300 + ".json", "name too long"),
    ],
)
def test_save_refuses(fit, folder, path, problem):
    with pytest.raises(PathcatError, match=problem):
        fit.save(path)


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ("fit data.csv --model x->y --out new.json --out kept.json", "the file is read-only"),
        ("fit data.csv --model x->y --out closed/new.json", "cannot be entered"),
        ("describe data.csv --study kept.json", "never written over"),
        ("describe data.csv --study closed/study.toml", "cannot be entered"),
        ("demo", "the file is read-only"),
    ],
)
def test_the_command_refuses(folder, capsys, arguments, problem):
    with pytest.raises(SystemExit) as stopped:
        main(arguments.split())
    assert stopped.value.code == 1
    assert problem in " ".join(capsys.readouterr().err.split())
