"""The five files that keep and show a result."""

import os
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from abm import checks
from abm.errors import InputError
from validation.exports import main_table, to_csv
from validation.figures import plot
from validation.folders import FILES, free_folder, write_together
from validation.page import Section, render_page
from validation.storage import load, save, storable
from validation.summaries import summarise
from validation.view import require_result


def report(result: xr.Dataset, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write result.nc, table.csv, figure.png, figure.pdf and report.html, and give the path of the last.

    A folder that holds this very result is drawn again. Any other files of these names are left alone, with
    an error, unless `overwrite` is True.
    """
    result, overwrite = require_result(result), checks.flag("overwrite", overwrite)
    is_stored = _holds(free_folder(folder, (), False), result)
    figure, summary = plot(result), summarise(result, full=True)
    png = figure.rendered("png")
    page = render_page(summary.title, [Section(summary, png)])
    files: dict[str, Any] = {
        "result.nc": partial(save, result),
        "table.csv": to_csv(main_table(result)).encode("utf-8"),
        "figure.png": png,
        "figure.pdf": figure.rendered("pdf"),
        "report.html": page.encode("utf-8", "backslashreplace"),
    }
    target = free_folder(folder, FILES, overwrite or is_stored)
    write_together(target, {name: files[name] for name in FILES if not (is_stored and name == "result.nc")})
    return target / "report.html"


def _holds(folder: Path, result: xr.Dataset) -> bool:
    try:
        return load(folder / "result.nc").identical(storable(result))
    except (InputError, OSError):
        return False
