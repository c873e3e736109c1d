"""Finding jobs by part of a label."""

from tests.support.service import store_job

LABELS = ["Fund A, Zürich", "ÜBER 50% (net)", "a_b.c\\d", "abxc", None]
MATCHES = {
    "fund a": ["Fund A, Zürich"],
    "Ü": ["ÜBER 50% (net)", "Fund A, Zürich"],
    "%": ["ÜBER 50% (net)"],
    "% (n": ["ÜBER 50% (net)"],
    "_": ["a_b.c\\d"],
    "b.c": ["a_b.c\\d"],
    "\\d": ["a_b.c\\d"],
    "[a-z]*": [],
}


def test_part_of_a_label_is_plain_text_in_any_case(client_on_each_database):
    client = client_on_each_database
    for label in LABELS:
        store_job(client.service, "simulation", {}, label=label)
    for path in "/v1/jobs", "/v1/simulations":
        for part, labels in MATCHES.items():
            jobs = client.get(path, params={"label_contains": part}).json()["items"]
            assert [job["label"] for job in jobs] == labels, part
