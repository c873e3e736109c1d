"""The demo, the examples, and the manual's Python and shell, all from an installed wheel."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from tests.support.installing import ROOT, installed, python
from tests.support.needs import missing
from tests.support.processes import Api, free_port
from tests.support.receivers import SECRET, WebReceiver
from tests.support.service import run_job

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
DOCS_ADDRESS = r"(http://)?(127\.0\.0\.1|localhost):8000"
# These commands install, serve or back up, or need an operator's own servers or a vendor's data.
NOT_RUN = r"(?m)^(make|docker|pip|celery|sqlite3|pg_\w+|gaprisk (serve|worker)|python -m)\b|\.example\b"
# Its commands take long, and a test of its own checks their figures.
TESTED_ELSEWHERE = "from-chain-to-fee.md"
# The reader's own files, as the manual names them.
FILES = {
    "bills.csv": "Date,Rate\n2024-01-02,5.24\n2024-01-03,5.25\n",
    "policies.csv": "id,maturity_date,value,guarantee,Max Equity Allocation,AMC,Product\n"
    "A,2045-06-30,104,100,100%,1%,Growth\n",
    "prices.csv": "Date,Close\n2024-01-30,100.2\n2024-01-31,100.4\n",
    "quotedata.csv": (ROOT / "examples/made-up-chain.csv").read_text(encoding="utf-8"),
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def shell_of(page):
    return "\n".join(block for block in blocks(page, "sh") if not re.search(NOT_RUN, block))


def page_named(name):
    return next(page for page in PAGES if page.name == name)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT)
    shutil.copytree(ROOT / "examples", folder / "examples")
    for name, content in FILES.items():
        (folder / name).write_text(content, encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def env(folder):
    env = installed(folder, next(folder.glob("*.whl")))
    programs = [folder / "site" / "bin", Path(sys.executable).parent, env["PATH"]]
    return env | {"PATH": os.pathsep.join(map(str, programs)), "no_proxy": "*"}


@pytest.fixture(scope="module")
def api(folder, env):
    port = free_port()
    command = [folder / "site/bin/gaprisk", "serve", "--port", str(port), "--demo"]
    with WebReceiver() as receiver:
        alerts = {"GAPRISK_WEBHOOK_URLS": receiver.url, "GAPRISK_WEBHOOK_SECRET": SECRET}
        with Api(env | alerts, command=command, port=port, cwd=folder) as api:
            api.until(lambda: re.search("Still serving|not priced", api.output()), 240)
            yield api


@pytest.fixture
def run(api, folder, env):
    def run(*command, **more):
        ended = subprocess.run(command, cwd=folder, env=env | more, capture_output=True, text=True)
        assert ended.returncode == 0, ended.stdout[-2000:] + ended.stderr[-5000:]
        return ended.stdout

    return run


def test_it_serves_the_demo(api):
    assert re.search(r"Gap fee +0\.004[56]", api.output())
    assert re.search(r"VaR.* 0\.10.*\n.*Expected shortfall.* 0\.18", api.output())
    assert api.handle.children()[0].memory_info().rss < 400e6
    assert api.client.get("/", follow_redirects=True).status_code == 200


def test_the_python_page_and_the_example_programs_run(api, run, folder):
    programs = [f"runpy.run_path('examples/{name}.py')" for name in ("engine", "client")]
    code = [*blocks(page_named("python.md"), "python"), "import runpy", *programs, "print(g.__file__)"]
    output = run(sys.executable, "-c", "\n".join(code), GAPRISK_URL=api.url)
    assert re.search(r"Gap fee, paid up front +0\.004[56]", output)
    assert re.search(r"\n +5 +0\.004[3-8]", output)
    assert Path(output.splitlines()[-1]).is_relative_to(folder)


def test_the_notebook_goes_from_real_prices_to_a_fee(api, folder, env):
    notebook = nbformat.read(folder / "examples/from-prices-to-fee.ipynb", as_version=4)
    NotebookClient(notebook, timeout=240).execute(cwd=str(folder), env=env)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.data for output in outputs if "data" in output]
    assert sum("application/vnd.plotly.v1+json" in each for each in shown) == 3
    assert any("Gap fee, paid up front" in each.get("text/html", "") for each in shown)
    assert not any("<progress" in each.get("text/html", "") for each in shown)
    (printed,) = [output.text for output in outputs if "text" in output]
    assert 0 < float(re.search(r"fee is (\S+)", printed)[1]) < 1


@pytest.fixture(scope="module")
def ids(api):
    """For the places where the manual leaves an id to the reader."""

    def upload(route, content):
        return api.client.post(f"/v1/{route}", content=content).json()["id"]

    book = upload("books", (ROOT / "examples/made-up-book.csv").read_bytes())
    model = {"type": "jump_diffusion", "volatility": 0.2}
    request = {"book_id": book, "model": model, "market": {"rate": 0.02}, "paths": 100}
    return {
        "valuation": run_job(api.client, "/v1/valuations", request)["id"],
        "dataset": upload("datasets", (ROOT / "examples/made-up-fund.csv").read_bytes()),
        "book": book,
        "ID": upload("datasets", FILES["prices.csv"]),
    }


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if shell_of(page) and page.name != TESTED_ELSEWHERE],
    ids=lambda page: page.name,
)
def test_the_manuals_commands_run(api, run, ids, page, tmp_path):
    if not all(map(shutil.which, ["bash", "curl", "jq"])):
        missing("The manual's commands need bash, curl and jq")
    script = re.sub(DOCS_ADDRESS, api.url, shell_of(page)).replace(".venv/bin/", "")
    script = re.sub(r'("(dataset|book)_id": )"<[^"]*>"', lambda match: f'{match[1]}"{ids[match[2]]}"', script)
    script = script.replace("valuations/$ID", f"valuations/{ids['valuation']}")
    script = script.replace("key=desk&", "")  # This service has no keys.
    assert set(re.findall(r"\w+://[\w.:-]+|localhost", script)) <= {api.url}
    # A refusal must fail the script. Keys go to a database of their own, so that the service stays open.
    strict = 'curl() { command curl --fail-with-body "$@"; }\n'
    own = {"GAPRISK_URL": api.url, "GAPRISK_DATA_DIR": str(tmp_path), "ID": ids["ID"]}
    output = run("bash", "-eo", "pipefail", "-c", strict + script, **own)
    assert output
    assert '"status":"failed"' not in output
