"""The desk without a browser: what starts work, and what messages call things."""

import pandas as pd
import pytest

import pathcat
from pathcat.app import study_edits
from pathcat.app.desk import Desk
from pathcat.app.jobs import Jobs, attempt
from pathcat.app.panels import PANELS, panel_html
from pathcat.app.wording import for_saved_files, in_plain_words
from pathcat.app.work import Answers, start_work


@pytest.fixture
def asked(monkeypatch):
    """The slot of each task that is asked for. Tasks run at once, in this process."""
    slots = []

    def ask(jobs, slot, title, task, *arguments):
        slots.append(slot)
        return attempt(task, *arguments)

    monkeypatch.setattr(Jobs, "ask", ask)
    monkeypatch.setattr(Jobs, "_start_worker", lambda jobs: None)
    return slots


def test_the_step_starts_its_work_and_panels_start_none(asked, tmp_path):
    desk = Desk(tmp_path)
    desk.open_example("personality")
    desk.settle()
    desk.view.step = "Variables"
    desk.view.tab = "scales"
    answers = start_work(desk, "")
    assert "Reliability: alpha" in panel_html("editor", desk, answers)
    for name in PANELS:
        panel_html(name, desk, Answers())
    assert asked == ["data", "scale diligence", "scale worry"]


def test_people_are_chosen_by_a_scale_and_by_dates(asked, tmp_path):
    people = pathcat.datasets.personality()[:400]
    ended = pd.date_range("2020-03-01 09:00", periods=400, freq="5h")
    people = people[["N1", "N2", "N3", "C1", "C2", "C3"]].assign(ended=ended.astype(str))
    people.to_csv(tmp_path / "a.csv", index=False)
    desk = Desk(tmp_path)
    desk.open_own(str(tmp_path / "a.csv"))
    desk.settle()
    choices = desk.chosen
    choices.study["scales"] = {"care": ["C1", "C2", "C3"], "worry": ["N1", "N2", "N3"]}
    desk.view.step = "Variables"
    desk.view.tab = "sample"
    for name in ("ended", "worry"):
        desk.view.filtering = name
        assert 'id="range-1-from"' in panel_html("editor", desk, Answers())

    study_edits.keep_range(choices, "ended", "to", "2020-04-30")
    study_edits.keep_range(choices, "worry", "from", "3")
    desk.view.tab = "scales"
    worry = people[["N1", "N2", "N3"]]
    is_kept = (ended.month <= 4) & (worry.mean(axis=1) >= 3) & (worry.count(axis=1) >= 2)
    assert start_work(desk, "").reliabilities["care"].value.fit.n == is_kept.sum()
    study_edits.remove_scale(choices, "worry")
    assert list(choices.study["where"]) == ["ended"]


def test_an_upload_goes_by_its_own_name(asked, tmp_path):
    desk = Desk(tmp_path)
    sent = tmp_path / "0"
    sent.touch()
    desk.take_uploads([("wave.csv", sent)])
    assert desk.settle().startswith("Cannot read 'wave.csv'")
    sent.write_text("model =")
    error = attempt(desk.take_uploads, [("study.toml", sent)]).error
    assert error.startswith("'study.toml' is not valid")


def test_the_page_gives_a_measures_title_and_a_download_its_name():
    data = pd.DataFrame({"x": [1, 2, 1, 2], "z": [1, 1, 2, 2], "tau_b": [1, 2, 2, 1]})
    with in_plain_words():
        on_page = attempt(pathcat.fit, "x + z -> tau_b", data, "tau_c").error
        with for_saved_files():
            in_file = attempt(pathcat.fit, "x + z -> tau_b", data, "tau_c").error
    assert on_page.startswith("Stuart's tau-c")
    assert "x -> tau_b" in on_page  # A column is no measure.
    assert in_file.startswith("tau_c")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pathcat.PathcatWarning")
@pytest.mark.parametrize(
    "text",
    [
        "F =~ N1 + N2 + N3 + N4",
        "F =~ N1 + a*N2 + a*N3; C1 ~ F + age + education; E1 ~ C1 + 0.1*F",
        "A =~ A2 + A3 + A5; C =~ C1 + C2 + C3; E =~ E3 + E4 + E5; G =~ A + C + E; N1 ~ G; G ~~ 1*G",
    ],
)
def test_a_script_that_needs_a_joint_fit_gets_one(asked, tmp_path, text):
    desk = Desk(tmp_path)
    desk.open_example("personality")
    desk.settle()
    desk.chosen.board.write(text)
    desk.view.step = "Results"
    answers = start_work(desk, "")
    assert not answers.fit.error
    assert answers.mediation is None or not answers.mediation.error
    shown = [name for name, panel in PANELS.items() if panel.step != "Variables"]
    pages = {name: panel_html(name, desk, answers) for name in shown}
    assert "scaled chi-square" in pages["results"]
