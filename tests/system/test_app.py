"""The app in Chromium, with a real mouse. Each step leaves a screenshot in the test's folder."""

import http.client
import os
import re
import signal
import socket
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from urllib.parse import urlsplit

import docx
import numpy as np
import pandas as pd
import pyreadstat
import pytest
from playwright.sync_api import expect

import pathcat

expect.set_options(timeout=120_000)
HOSTILE = "<img src=x onerror=alert(1)>\"'''"


@contextmanager
def running(folder, *arguments):
    (scratch := folder / "scratch").mkdir()
    command = [sys.executable, "-m", "pathcat", "app", "--no-browser", *map(str, arguments)]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(scratch)}, **options) as process:
        try:
            yield re.search(r"http://\S+", process.stdout.readline() or process.stderr.read())[0]
        finally:
            process.send_signal(signal.SIGTERM)
            assert "Traceback" not in (said := process.communicate(timeout=30)[1]), said
    assert not list(scratch.iterdir())


class User:
    def __init__(self, page, folder, address):
        self.page, self.folder, self.strays = page, folder, []
        own = (f"http://{urlsplit(address).netloc}/", "data:")
        page.set_viewport_size({"width": 1366, "height": 768})
        page.on("request", lambda one: one.url.startswith(own) or self.strays.append(one.url))
        page.on("pageerror", lambda e: self.strays.append(e))
        page.on("dialog", lambda dialog: self.strays.append(dialog))
        page.goto(address)
        expect(page.locator("#step-Data")).to_be_visible()

    def look(self, name):
        self.page.screenshot(path=self.folder / f"{name}.png")

    def add(self, *paths):
        self.page.set_input_files("#upload", list(paths))

    def sees(self, selector, text):
        expect(self.page.locator(selector)).to_contain_text(text)

    def go(self, step):
        self.page.click(f"#step-{step}")
        expect(self.page.locator(f"[data-step={step}]")).to_be_visible()

    def open(self, column):
        self.page.locator("#columns button", has=self.page.get_by_text(column, exact=True)).click()
        expect(self.page.locator("#editor h2")).to_have_text(column)

    def drag(self, start, end, shift=(0, 0)):
        for selector, is_start in ((start, True), (end, False)):
            expect(self.page.locator(selector)).to_be_visible()
            box = self.page.locator(selector).bounding_box()
            x, y = (0, 0) if is_start else shift
            self.page.mouse.move(
                box["x"] + box["width"] / 2 + x, box["y"] + box["height"] / 2 + y, steps=6
            )
            (self.page.mouse.down if is_start else self.page.mouse.up)()

    def draw(self, source, target):
        self.drag(f"[data-box={source}] .handle", f"[data-box={target}] rect")
        expect(self.page.locator(f"[data-arrow='{source}->{target}']")).to_be_attached()

    def download(self, name):
        with self.page.expect_download(timeout=90_000) as started:
            self.page.click(f"#get-{name.replace('.', '-')}")
        assert started.value.suggested_filename == name
        started.value.save_as(self.folder / name)
        return self.folder / name

    def estimates(self):
        expect(self.page.locator("#shown")).to_be_visible()
        table = self.page.locator("#results h4:has-text('Edges') + div").first
        return table.locator("[data-title=estimate]").all_inner_texts()


def printed(estimates):
    return [f"{value:z.3f}".replace("-", "−") for value in estimates]


def check_downloads(user):
    """The report, the tables, the study file and the script all have the screen's numbers."""
    shown = user.estimates()
    user.go("Download")
    report = docx.Document(user.download("report.docx"))
    assert {*shown} <= {
        cell.text for table in report.tables for row in table.rows for cell in row.cells
    }
    assert printed(pd.read_excel(user.download("tables.xlsx"), "edges").estimate) == shown
    assert (
        printed(pathcat.fit(**pathcat.read_study(user.download("study.toml"))).edges().estimate)
        == shown
    )
    code = user.download("analysis.py").read_text("utf-8") + "fit.edges().to_csv('edges.csv')"
    subprocess.run([sys.executable, "-c", code], cwd=user.folder, check=True, capture_output=True)
    assert printed(pd.read_csv(user.folder / "edges.csv").estimate) == shown
    assert user.strays == []
    return shown


def test_from_the_gss_file_to_a_report(page, tmp_path):
    pathcat.datasets.gss_2018().to_csv(tmp_path / "gss.csv", index=False)
    with running(tmp_path) as address:
        user = User(page, tmp_path, address)
        user.look("1-start")
        user.add(tmp_path / "gss.csv")
        user.sees("#opened", "2,348 rows and 8 columns")
        user.go("Variables")
        user.open("degree")
        page.click("#merge-2")
        user.sees("#editor", "high school + junior college")
        user.look("2-variables")

        user.go("Model")
        for name in ("age", "degree", "environment", "views", "party"):
            page.locator("#free button", has=page.get_by_text(name, exact=True)).click()
            expect(page.locator(f"[data-box={name}]")).to_be_visible()
        for edge in (
            "age degree",
            "degree views",
            "views environment",
            "age views",
            "degree environment",
            "party views",
        ):
            user.draw(*edge.split())
        user.drag("[data-box=environment] .handle", "[data-box=age] rect")
        user.sees("#model", "cycle environment → age → degree → environment")
        expect(page.locator(".arrow.cycle")).to_have_count(3)
        user.look("3-cycle")
        user.drag("[data-arrow='party->views'] .reach", "[data-arrow='party->views'] .reach")
        page.keyboard.press("Delete")
        expect(page.locator("#model-text")).to_have_value(re.compile(r"\nparty$"))
        page.fill(
            "#model-text", page.input_value("#model-text") + " <- views\nparty -> environment"
        )
        expect(page.locator("[data-arrow='party->environment']")).to_be_attached()
        user.drag("[data-box=party] rect", "[data-box=party] rect", (470, 370))
        user.sees("#model", "keep your boxes' places")
        user.look("4-model")
        text = page.input_value("#model-text")
        page.reload()
        expect(page.locator("#model-text")).to_have_value(text)

        user.go("Results")
        user.sees("#settings", "party has no order")
        user.sees("#settings", "agree exactly on age")
        expect(page.locator("#apart img").first).to_be_visible()
        user.look("5-results")
        page.select_option("#source", "degree")
        user.sees("#apart h4", "degree → environment")
        page.locator("#apart").scroll_into_view_if_needed()
        user.look("6-mediation")
        check_downloads(user)
        user.look("7-download")
        figure = pathcat.fit(**pathcat.read_study(tmp_path / "study.toml")).save(tmp_path / "a.png")
        assert user.download("figure.png").read_bytes() == figure.read_bytes()
    ax = pathcat.fit(**pathcat.read_study(tmp_path / "study.toml")).draw()
    at = {
        one.get_gid()[5:]: one.get_center()
        for one in ax.patches
        if one.get_gid().startswith("node:")
    }
    assert at["party"][0] > at["views"][0]
    assert at["party"][1] < at["environment"][1]


@pytest.fixture
def spss(tmp_path):
    rng, n = np.random.default_rng(0), 700
    exercise = rng.integers(3, size=n)
    trust = 0.5 * exercise + rng.normal(size=n)
    data = {
        f"t{at}": np.digitize(sign * (trust - 0.5) + rng.normal(size=n), [-1, 0, 1]) + 1
        for at, sign in enumerate([1, 1, -1], 1)
    }
    data |= {"exercise": np.array([2, 3, 1])[exercise], "age": rng.choice([*range(18, 80), 999], n)}
    data |= {
        "health": np.digitize(trust + rng.normal(size=n), [0, 1]) + 1,
        "w": rng.uniform(0.5, 2, n),
    }
    agree = dict(enumerate(["Strongly disagree", "Disagree", "Agree", "Strongly agree"], 1))
    labels = dict.fromkeys(["t1", "t2", "t3"], agree) | {
        "exercise": {1: "Avid", 2: "Idle", 3: "Middling"},
        "health": {1: HOSTILE, 2: "so-so", 3: "fine"},
    }
    names = {"t1": "Most people can be trusted", "health": HOSTILE}
    pyreadstat.write_sav(
        pd.DataFrame(data),
        str(path := tmp_path / "wave 1.sav"),
        column_labels=names,
        variable_value_labels=labels,
    )
    return path


def test_from_an_spss_file_to_a_report_and_back(page, tmp_path, spss):
    with running(tmp_path, spss) as address:
        user = User(page, tmp_path, address)
        user.sees("#opened", "For 3 of them")
        user.go("Variables")
        user.sees("#editor", "follow the alphabet")
        user.look("1-doubt")
        user.drag(
            ".levels li:has-text('Avid') .answer",
            ".levels li:has-text('Middling') .answer",
            (0, 12),
        )
        expect(page.locator("#confirm")).to_have_count(0)
        expect(page.locator(".levels .answer")).to_have_text(["Idle", "Middling", "Avid"])
        user.open("age")
        page.locator(".levels li:has(.answer:text-is('999')) input").click()
        user.sees(".dropped", "999")
        user.look("2-number")
        user.open("health")
        page.click("#confirm")
        expect(page.locator("#confirm")).to_have_count(0)
        page.fill("#short-name", "age")
        page.keyboard.press("Enter")
        user.sees("#editor .problem", "'age' is taken")
        page.fill("#short-name", "well being")
        page.keyboard.press("Enter")
        user.sees("#editor h2", "well being")
        page.fill("#search", "trusted")
        expect(page.locator("#columns li")).to_have_count(1)
        page.fill("#search", "")
        for at, name in enumerate(("t1", "t2", "t3"), 1):
            page.get_by_label(f"Tick {name} for a scale").click()
            user.sees("#group", f"{at} ticked")
        page.click("#group")
        user.sees(".scale", "runs against")
        page.get_by_label("Reverse t3").click()
        user.sees(".scale", "alpha 0.7")
        page.fill("#scale-1", "trust")
        page.keyboard.press("Enter")
        page.click("#latent-1-2")
        user.sees(".scale", "alpha 0.7")
        user.look("3-scale")
        page.click("#tab-sample")
        page.select_option("#role-weights", "w")
        page.select_option("#filter", "age")
        page.fill("#range-1-from", "21")
        page.keyboard.press("Enter")
        user.sees("#editor", "Remove")
        user.look("4-sample")

        user.go("Model")
        page.fill("#model-text", "exercise -> trust -> wellbeing")
        user.sees("#model", "Did you mean 'well being'")
        page.fill("#model-text", "exercise -> trust -> `well being`; exercise -> `well being`")
        expect(page.locator("[data-box='well being']")).to_be_visible()
        user.go("Results")
        page.click("#stop")
        user.sees("#results", "This was stopped")
        page.click("#results button:has-text('Try again')")
        user.sees("#results", "whose age is at least 21")
        user.sees("#results", HOSTILE)
        user.look("5-results")
        shown = check_downloads(user)

    (tmp_path / "scratch").rmdir()
    (tmp_path / "secret.csv").write_text("a,b\n1,2\n")
    study = (tmp_path / "study.toml").read_text("utf-8")
    assert tomllib.loads(study)["data"] == "wave 1.sav"
    (tmp_path / "other.toml").write_text(
        study.replace("wave 1.sav", str(tmp_path / "secret.csv")), "utf-8"
    )
    with running(tmp_path) as address:
        user = User(page, tmp_path, address)
        user.add(tmp_path / "other.toml")
        user.sees("#data", "Now add its data")
        expect(page.locator("#step-Variables")).to_be_disabled()
        user.add(spss)
        user.sees("#opened", "700 rows")
        pd.DataFrame({"a": [1]}).to_pickle(tmp_path / "fit.pickle")
        user.add(tmp_path / "fit.pickle")
        user.sees("#data .problem", "Cannot read 'fit.pickle': its suffix names no format")
        user.go("Results")
        assert user.estimates() == shown


def test_each_guard_refuses(tmp_path):
    with running(tmp_path) as address:
        own = urlsplit(address)
        key = own.query.removeprefix("key=")

        def status(path, method="GET", **headers):
            connection = http.client.HTTPConnection(own.netloc, timeout=30)
            connection.request(
                method, path, headers={k.replace("_", "-"): v for k, v in headers.items()}
            )
            with connection.getresponse() as answer:
                return answer.status

        upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec_WebSocket_Version": "13"}
        upgrade["Sec_WebSocket_Key"] = "a" * 22 + "=="
        for path, more, fine in (
            ("/", {}, 200),
            ("/app.css", {}, 200),
            ("/websocket/", upgrade, 101),
        ):
            assert status(f"/{key}{path}", Origin=f"http://{own.netloc}", **more) == fine
            assert status(path, **more) == status(f"/{key[:-1]}{path}", **more) == 403
            assert status(f"/{key}{path}", Host=f"example.org:{own.port}", **more) == 403
            for origin in ("http://example.org", "http://127.0.0.1:1", "null"):
                assert status(f"/{key}{path}", Origin=origin, **more) == 403
        assert status("/?key=wrong") == 403
        assert status(f"/{key}/session/a/upload/b", "POST", Content_Length=str(2**30)) == 413
        assert status(f"/{key}/../serving.py") == 404
        with pytest.raises(ConnectionRefusedError):  # It is loopback too, but not the one address.
            socket.create_connection(("127.0.0.2", own.port), timeout=5)


def test_a_thousand_columns_stay_usable(page, tmp_path):
    codes = np.random.default_rng(0).integers(1, 6, (50_000, 1_000), dtype=np.int8)
    pd.DataFrame(codes).add_prefix("v").to_csv(tmp_path / "wide.csv", index=False)
    with running(tmp_path) as address:
        user = User(page, tmp_path, address)
        user.add(tmp_path / "wide.csv")
        user.sees("#opened", "50,000 rows and 1,000 columns")
        user.go("Variables")
        page.fill("#search", "v987")
        user.open("v987")
        user.go("Model")
        page.fill("#model-text", "v1 -> v987 -> v2")
        expect(page.locator("[data-box]")).to_have_count(3)
        user.go("Results")
        assert len(user.estimates()) == 2
