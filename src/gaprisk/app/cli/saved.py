"""A fitted model in a file.

The file holds the model alone, so that it can be pasted into any request. The fit's warnings go beside it.
"""

import json
from pathlib import Path
from typing import Any

from gaprisk.app.cli.setup import fail
from gaprisk.views.fits import warning_from

_KEPT = ("family", "model", "converged", "warnings")


def _beside(path: Path) -> Path:
    return path.with_name(f"{path.name}.warnings")


def save(fit: dict[str, Any], path: Path) -> None:
    try:
        path.write_text(json.dumps(fit["model"], indent=2) + "\n")
        if not path.is_file():  # Such as /dev/stdout.
            return
        if fit["warnings"] or not fit["converged"]:
            _beside(path).write_text(json.dumps({name: fit[name] for name in _KEPT}, indent=2) + "\n")
        else:
            _beside(path).unlink(missing_ok=True)
    except OSError as error:
        fail(f"Cannot write {error.filename or path}: {error.strerror}.")


def warnings_of(saved: dict[str, Any], path: Path) -> list[dict[str, str]]:
    """For the figures that rest on `saved`: a whole calibration result, or a model that `save` wrote."""
    try:
        fit = saved
        if "model" not in saved and _beside(path).is_file():
            fit = json.loads(_beside(path).read_bytes())
            if fit["model"] != saved:  # It has been edited or replaced since.
                fit["family"] = f"earlier {fit['family']}"
        codes = [each["code"] for each in fit.get("warnings", ())]
        warning = warning_from(fit.get("family", "saved"), fit.get("converged", True), codes)
    except (OSError, ValueError, LookupError, TypeError):
        fail(f"The fit's warnings, in or beside {path}, cannot be read. Fit again, or delete them.")
    return [warning] if warning else []
