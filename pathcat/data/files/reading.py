"""Read any supported file into a tidy frame."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.files.cleaning import clean
from pathcat.data.files.data_file import DataFile, opened
from pathcat.data.files.delimited import read_text
from pathcat.data.files.header import placeholder_name
from pathcat.data.files.labelled import read_labelled
from pathcat.data.files.parquet import read_parquet
from pathcat.data.files.r_frames import read_r
from pathcat.data.files.sheets import read_sheet
from pathcat.data.files.splitting import with_ticks
from pathcat.data.request import as_names
from pathcat.notes import collecting


def read(
    path: str | os.PathLike[str],
    columns: Iterable[Name] | None = None,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    merge_case: bool = True,
    keep_missing: bool = False,
    split: Name | Iterable[Name] | Mapping[Any, str] = (),
    names: Mapping[Any, Name] | None = None,
) -> pd.DataFrame:
    r"""Read a survey file as it is.

    Value labels become ordered levels, variable labels become display names, and declared missing
    values are missing, as are "NA", "n/a", "." and blanks. Whatever is left out below is detected.

    Parameters
    ----------
    path : str or Path
        SPSS (.sav, .zsav, .por), Stata (.dta), SAS (.sas7bdat, .xpt), R (.rds, .RData), Excel, ODS,
        Parquet, CSV or TSV; any of them may be
        compressed (.gz, .bz2, .xz, .zip, .zst).
    columns : list, optional
        Load only these. Letter case and stray spaces in the file's names are ignored, and a
        column answers to its code or to any unique beginning of its name.
    sheet : str or int, optional
        A sheet's name, or its position from 0; or one of the data frames in an R file.
    encoding : str, optional
        Such as "cp1251".
    delimiter : str, optional
        One character.
    decimal : {".", ","}, optional
        The decimal mark. The other is then the thousands separator.
    header : int, optional
        The row that holds the columns' names, counted from 1.
    merge_case : bool
        Whether "High" and "HIGH" are one level. Each merge is reported in a warning.
    keep_missing : bool
        Keep the codes that an SPSS, Stata or SAS file declares missing, as levels like any other.
    split : column or list of columns
        Tick-all-that-apply questions. Each option gets a column of 0 and 1, as ``media_radio``.
        A mapping also gives the mark between the options, which is otherwise detected.
    names : mapping, optional
        Short names for long columns, as in ``{"trust": "Q12. Generally speaking"}``.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "wave.csv")
    ...     _ = path.write_text("Wave 3\n\npain;dose\nNone;0,5\nMild ;n/a\n")
    ...     read(path)
       pain  dose
    0  None   0.5
    1  Mild   NaN
    """
    with collecting() as notes:
        file = DataFile.at(
            path,
            sheet=sheet,
            encoding=encoding,
            delimiter=delimiter,
            decimal=decimal,
            header=header,
            merge_case=merge_case,
            keep_missing=keep_missing,
            split=split,
            names=names,
        )
        with opened(file) as unpacked:
            wanted = None if columns is None else as_names(columns)
            frame = load(unpacked, wanted).reset_index(drop=True)
    if notes:  # A later fit keeps them among its cautions.
        frame.attrs["warnings"] = [note.stored() for note in notes]
    return frame


def load(file: DataFile, wanted: Sequence[Name] | None) -> pd.DataFrame:
    """Read an opened file. The index says where in it each row stands."""
    if file.split:
        every_column = load(replace(file, split={}), None)
        return with_ticks(file, every_column, wanted)
    if file.kind == "text":
        frame, file = read_text(file, wanted)
    else:
        readers = {
            "sheet": read_sheet,
            "labelled": read_labelled,
            "parquet": read_parquet,
            "r": read_r,
        }
        frame = readers[file.kind](file, wanted)
    if len(frame) == 0:
        raise file.error("it has names of columns, but no rows. Export the data again.")
    attrs = frame.attrs
    frame.attrs = {}  # Otherwise pandas would copy them at every step.
    frame = _without_empty_columns(clean(file, frame))
    frame.attrs = attrs | {"file": file.name}
    return frame


def _without_empty_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the columns that have neither a name nor a value."""
    is_kept = []
    for position, name in enumerate(frame):
        is_empty = name == placeholder_name(position) and frame.iloc[:, position].isna().all()
        is_kept.append(not is_empty)
    if all(is_kept):
        return frame
    return frame.loc[:, is_kept]
