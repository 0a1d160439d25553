"""Data with planted values that could identify someone, and a search of files for them."""

import io
import re
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

import pathcat
from pathcat.cli import main
from pathcat.cli.output import table_of
from pathcat.tables.registry import TABLES

STEPS = ["Strongly disagree", "Disagree", "Agree", "Strongly agree"]
# Every planted value holds one of these, as does the name of the folder.
PLANTED = re.compile(r"zq|203\.0\.113|7700 ?9|8675\d\d\d|51\.50\d\d|2031-|9XZ|\b9410[1-9]\b", re.I)


def word(number):
    return "Zq" + "".join("bcdfghjklm"[int(digit)] for digit in str(number))


def ordinary(n):
    rng = np.random.default_rng(n)
    turn = np.arange(n)
    return pd.DataFrame(
        {
            "x": rng.integers(1, 4, n),
            "y": rng.integers(1, 4, n),
            "trust": np.take(STEPS, np.where(turn == 0, 0, 1 + turn % 3)),
            "sex": np.take(["male", "female"], turn % 2),
            "pet": np.take(["cat", "dog", "eel"], turn % 3),
            "band": np.take(["18-29", "30-44", "45-64", "65+"], np.minimum(turn, 3)),
            "age": 18 + turn % 60,
        }
    )


def personal(n):
    """Columns whose names give nothing away."""
    rows = range(n)

    def typed(usual, *texts):
        return [*texts, *(usual[row % len(usual)] for row in range(n - len(texts)))]

    columns = {
        "mail": [f"zq{row}@example.org" for row in rows],
        "shared_ip": [f"203.0.113.{row % 2}" for row in rows],
        "people": typed([word(row) for row in range(2, n)], "Zqann Lee", "zqann lee"),
        "panel": [word(row // (6 if n > 100 else 2)) for row in rows],
        "staff": [f"{word(row % 3)} {word(row % 3 + 5)}" for row in rows],
        "titled": [f"Dr {word(row % 2)}" for row in rows],
        "numbered": [f"{row}. {word(row)}" for row in rows],
        "serial": [f"ZQ{row + 100}" for row in rows],
        "number": [8675001 + row + row % 2 * 10**7 for row in rows],  # A mean may be shown.
        "call": [f"07700 9{row:05}" for row in rows],
        "area": [f"AB{row % 3} 9XZ" for row in rows],
        "numeric_area": [94102 + row % 3 for row in rows],
        "moment": [f"2031-01-01 10:{row // 60:02}:{row % 60:02}" for row in rows],
        "born": [str(np.datetime64("2031-01-01") + row % 360) for row in rows],
        "north": [round(51.50011 + row * 1e-5 + row % 2 * 100, 5) for row in rows],
        "one_typed": typed([None], "I am Zqbob"),
        "two_typed": typed([None], "Zqbob's aunt", "Ask Zqeve", "Ask Zqeve"),
        "inline": typed(["cat", "dog", "eel"], "my Zqferret"),
        "among_numbers": typed([20, 25, 30, 40, 50, 60], "ask Zqbob"),
        "in_a_rating": typed([1, 2, 3, 4, 5, 6], "ask Zqbob"),
        "with_a_number": typed([1, 2, 3, 4, 5, 6], "9 says Zqbob, 07700 900123"),
        "declined": typed(STEPS, "Prefer not to say, Zqbob", "Refused"),
        "aside": typed(STEPS[:3], "Strongly agree (Zqbob)"),
        "ticks": typed(["tv", "web", "tv;web", "web;tv", "tv;radio", "radio"], "tv;Zqbob's blog"),
    }
    return pd.DataFrame(columns).add_prefix("v_")


def found_in(content):
    if isinstance(content, str):
        content = content.encode()
    if content.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        content = b"".join(archive.read(name) for name in archive.namelist() if ".xml" in name)
    text = re.sub(r"base64,[\w+/=\s]+", "", content.decode("latin-1"))
    return [text[max(hit.start() - 60, 0) : hit.end() + 20] for hit in PLANTED.finditer(text)]


def drafted(data, *flags):
    study = data.with_name(f"{data.name}{len(flags)}.toml")
    study.unlink(missing_ok=True)
    with pytest.raises(SystemExit, match="0"), warnings.catch_warnings(action="ignore"):
        main(["describe", str(data), "--study", str(study), *flags])
    return study


def quietly(*arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return pathcat.fit(*arguments, **options)


def exported(fit, name, **pair):
    """Return a table as --table prints it."""
    return table_of(fit, TABLES[name], pair)


def outputs(fit, folder, suffixes):
    yield fit.summary(full=True)
    yield repr(fit._analysis.warnings + fit._analysis.tally_warnings)
    yield fit.cautions().to_csv()
    yield exported(fit, "describe").to_csv()
    for suffix in suffixes:
        yield fit.save(folder / f"out.{suffix}").read_bytes()
