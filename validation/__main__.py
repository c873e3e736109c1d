"""python -m validation"""

import argparse
import sys
from collections.abc import Callable
from datetime import date
from pathlib import Path
from time import process_time

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import ENGINE_VERSION
from gaprisk.files.options import SeriesKind
from validation import bengtsson, buccioli_kokholm, cont_tankov, emenogu, methods, tsai
from validation.market import Files, read
from validation.page import NOISE, Section, wrapped

PAGE = Path(__file__).resolve().parent.parent / "docs" / "validation.md"

SECTIONS: dict[str, Callable[[Files], Section]] = {
    "methods": methods.section,
    "buccioli-kokholm": buccioli_kokholm.section,
    "cont-tankov": cont_tankov.section,
    "tsai": tsai.section,
    "bengtsson": bengtsson.section,
    "emenogu": emenogu.section,
}

_FILES: dict[str, tuple[str, SeriesKind, tuple[date, date]]] = {
    "sp500": ("Daily S&P 500 closes, from Stooq (^SPX)", "prices", bengtsson.WINDOW),
    "t-bills": (
        "The daily 3-month Treasury bill rate in percent, from FRED (DTB3)",
        "rates",
        bengtsson.WINDOW,
    ),
    "msft": ("Daily adjusted Microsoft closes, from Yahoo Finance (MSFT)", "prices", cont_tankov.WINDOW),
}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m validation", description="Recomputes docs/validation.md.")
    for name, (source, _, (start, end)) in _FILES.items():
        about = f"{source}, {start} to {end}. Without it, the comparisons that need it are left out."
        parser.add_argument(f"--{name}", dest=name, type=Path, metavar="FILE", help=about)
    parser.add_argument("--only", choices=SECTIONS, help="Print one section, and write nothing.")
    parser.add_argument("--output", type=Path, default=PAGE, metavar="FILE", help="Write the page here.")
    options = vars(parser.parse_args(arguments))
    if options["output"].is_dir() or not options["output"].parent.is_dir():
        parser.error("--output needs a file's name, in a folder that exists.")
    series = {}
    for name, (_, kind, window) in _FILES.items():
        try:
            series[name.replace("-", "_")] = read(options[name], kind, *window) if options[name] else None
        except (OSError, InputError) as error:
            parser.error(f"--{name}: {error.detail if isinstance(error, InputError) else error}")
    files = Files(**series)
    if options["only"]:
        print(_timed(options["only"], files).markdown())
        return
    if missing := [f"--{name}" for name in _FILES if not options[name]]:
        print(f"The page will lack the comparisons that need {', '.join(missing)}.", file=sys.stderr)
    options["output"].write_text(page([_timed(name, files) for name in SECTIONS]), encoding="utf-8")


def _timed(name: str, files: Files) -> Section:
    started = process_time()
    section = SECTIONS[name](files)
    print(f"{name}: {process_time() - started:.0f} s", file=sys.stderr)
    return section


def page(sections: list[Section]) -> str:
    opening = wrapped(
        f"""This page sets the engine (version {ENGINE_VERSION}) against the five papers that it implements,
        and its own methods against each other. Our figures, and every count, are computed by the command at
        the end. A difference is given a reason only where a calculation here supports it; the rest are called
        unexplained."""
    )
    summary = Section("Summary")
    for section in sections:
        anchor = section.title.lower().replace(",", "").replace(" ", "-")
        summary.blocks.append(f"[{section.title}](#{anchor})")
        summary.blocks.append("\n".join(wrapped(finding, "- ") for finding in section.findings))
    parts = [summary, *sections, _recomputing()]
    return "\n\n".join(["# Validation", opening, *(part.markdown() for part in parts)]) + "\n"


def _recomputing() -> Section:
    section = Section("Recomputing this page")
    section.say("From a checkout with the `dev` extra installed, in a few minutes on one core:")
    section.blocks.append(
        "```sh\npython -m validation --sp500 spx.csv --t-bills DTB3.csv --msft MSFT.csv\n```"
    )
    section.table(
        ["Option", "File, as downloaded", "Must cover"],
        [[f"`--{name}`", source, f"{start} to {end}"] for name, (source, _, (start, end)) in _FILES.items()],
    )
    section.say(
        f"""The files are vendor data and are not in the repository. Each is optional: without it, the page
        says which comparison is left out. `--only` prints one section, and `--output` writes elsewhere. Each
        simulation's seed is a checksum of its request. A verdict on a simulated figure allows {NOISE:g} of
        our standard errors, so one near the edge of its range can change when the engine's draws do."""
    )
    return section


if __name__ == "__main__":
    main()
