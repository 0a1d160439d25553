"""The Word report, as LibreOffice lays it out. It needs soffice and pdftotext on PATH."""

import re
import subprocess

import pathcat


def test_no_number_wraps_and_every_edge_is_on_one_line(tmp_path):
    data = pathcat.datasets.gss_2018()
    labels = {"views": "<b>R&D</b>", "party": "教育"}
    fit = pathcat.fit(pathcat.datasets.GSS_MODEL, data, "auto", adjust="model", labels=labels)
    fit.save(tmp_path / "x.docx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["soffice", profile, "--headless", "--convert-to", "pdf", "x.docx"]
    subprocess.run(convert, cwd=tmp_path, check=True, capture_output=True)
    text = subprocess.check_output(["pdftotext", "-layout", tmp_path / "x.pdf", "-"], text=True)
    assert all(words in text for words in ("Figure 1", "Table 2", "Methods", *labels.values()))
    for row in fit.edges().itertuples():
        numbers = (f"{value:z.3f}".replace("-", "−") for value in (row.estimate, row.conf_high))
        assert re.search(" .* ".join(map(re.escape, numbers)), text)
