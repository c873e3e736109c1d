"""The alert rules and the dashboard name only metrics that exist, and the image's lock fits the package."""

import json
import operator
import re
import tomllib
from pathlib import Path

import promql_parser as promql
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from prometheus_client.parser import text_string_to_metric_families

from gaprisk.app.jobs.queues import LARGE
from gaprisk.workers.queue import Queue
from tests.app.schedules.samples import SIMULATION, create, run_now
from tests.support.service import running

ROOT = Path(__file__).parents[2]
RULES = [
    r for group in yaml.safe_load((ROOT / "deploy/alerts.yml").read_text())["groups"] for r in group["rules"]
]
DASHBOARD = json.loads((ROOT / "deploy/dashboard.json").read_text())


@pytest.fixture
def labels_by_metric(sqlite_url):
    """From a scrape of a service that has a limit, a successful run and an unfinished one."""
    with running(sqlite_url) as client:
        path = create(client, simulation=SIMULATION, paused=False, limits=[{"figure": "gap_fee", "max": 0}])
        run_now(client, path)
    with running(sqlite_url, worker=False) as client:
        client.post(f"{path}/run")
        client.service.settings = client.service.settings.model_copy(update={"broker_url": "set"})
        families = text_string_to_metric_families(client.get("/metrics").text)
    # Prometheus adds `up` itself.
    return {sample.name: set(sample.labels) for each in families for sample in each.samples} | {"up": {"job"}}


def labels_given(expression, labels_by_metric):
    """The labels of an expression's result. Every metric and label that it names must exist."""
    if isinstance(expression, promql.MatrixSelector):
        expression = expression.vector_selector
    if isinstance(expression, promql.VectorSelector):
        assert {matcher.name for matcher in expression.matchers.matchers} <= labels_by_metric[expression.name]
        return labels_by_metric[expression.name]
    parts = [getattr(expression, name, None) for name in ("expr", "lhs", "rhs")] + getattr(
        expression, "args", []
    )
    labels = set().union(*(labels_given(part, labels_by_metric) for part in parts if part))
    if isinstance(expression, promql.AggregateExpr):
        kept = set(expression.modifier.labels) if expression.modifier else set()
        assert kept <= labels
        return kept
    return labels


def test_rules_and_panels_use_metrics_and_labels_that_exist(labels_by_metric):
    uses = [(rule["expr"], re.findall(r"\$labels\.(\w+)", str(rule["annotations"]))) for rule in RULES]
    for target in (target for panel in DASHBOARD["panels"] for target in panel["targets"]):
        uses.append((target["expr"], re.findall(r"{{(\w+)}}", target["legendFormat"])))
    for variable in DASHBOARD["templating"]["list"][1:]:
        metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
        uses.append((metric, [label]))
    for expression, labels in uses:
        assert set(labels) <= labels_given(promql.parse(expression), labels_by_metric), expression
    with pytest.raises(KeyError):
        labels_given(promql.parse("1 + sum(rate(gaprisk_nothing[5m]))"), labels_by_metric)


def test_a_rule_watches_for_tasks_that_wait_while_their_queue_runs_none(sqlite_url):
    rule = promql.parse(next(r["expr"] for r in RULES if r["alert"] == "GapriskQueueIsUnattended"))

    def queues_where(comparison, samples):
        selector, holds = comparison.lhs.expr, {">": operator.gt, "==": operator.eq}[str(comparison.op)]
        return {
            sample.labels["queue"]
            for sample in samples
            if sample.name == selector.name
            and all(sample.labels[each.name] == each.value for each in selector.matchers.matchers)
            and holds(sample.value, comparison.rhs.val)
        }

    def firing(client):
        families = text_string_to_metric_families(client.get("/metrics").text)
        samples = [sample for each in families for sample in each.samples]
        return queues_where(rule.lhs, samples) & queues_where(rule.rhs, samples)

    assert str(rule.op) == "and"
    with running(sqlite_url, worker=False) as client:
        queue = Queue(client.service, lease_seconds=600)
        client.post("/v1/simulations", json=SIMULATION).raise_for_status()
        queue.split(queue.claim_next(), 28)
        assert firing(client) == {LARGE}
        queue.claim_next()
        assert not firing(client)


def test_the_image_pins_every_dependency():
    lines = (ROOT / "deploy/requirements.txt").read_text().splitlines()
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+( ; .+)?|#[^/]*", line) for line in lines)
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    for needed in map(
        Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    ):
        versions = [str(pin.specifier)[2:] for pin in pins if pin.name == canonicalize_name(needed.name)]
        assert list(needed.specifier.filter(versions)), f"{needed} is not pinned. Run `make lock`."
