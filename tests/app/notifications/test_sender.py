import json
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import timedelta

import pytest
from pydantic import ValidationError

from gaprisk.app.core.database import now
from gaprisk.app.core.settings import Settings
from gaprisk.app.notifications import channels
from gaprisk.app.notifications.feature import feature
from gaprisk.app.notifications.sender import LEASE, PAUSES, send_notifications
from gaprisk.app.notifications.store import notify
from gaprisk.app.service import Service
from tests.support.receivers import SECRET, WebReceiver, mailbox
from tests.support.service import eventually, running


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture
def client(sqlite_url):
    with running(sqlite_url, worker=False) as client:
        yield client


@contextmanager
def worker(client, *receivers, **settings):
    """A newly started process's service. The API's own settings name no destination."""
    hooks = {"webhook_urls": " ".join(each.url for each in receivers), "webhook_secret": SECRET}
    service = Service(Settings(database_url=client.service.settings.database_url, **hooks | settings), [])
    with closing(service.database):
        yield service


def one_pass(client, *receivers, later=timedelta(), **settings):
    with worker(client, *receivers, **settings) as service:
        send_notifications(service, now() + later)


def post(client):
    return client.post("/v1/notifications/test").headers["Location"]


def deliveries(client, path, *fields):
    return [tuple(each[name] for name in fields) for each in client.get(path).json()["deliveries"]]


def test_a_running_worker_sends_a_signed_webhook(sqlite_url):
    with WebReceiver() as receiver:
        settings = {"webhook_urls": receiver.url, "webhook_secret": SECRET}
        with running(sqlite_url, features=[feature], **settings) as client:
            path = post(client)
            eventually(lambda: deliveries(client, path, "status") == [("delivered",)])
            (event,) = receiver.events()
            assert client.get(path).json() | {"deliveries": None} == event | {"deliveries": None}


def test_a_failure_is_retried_after_a_restart_and_holds_up_no_other_destination(database_url):
    with running(database_url, worker=False) as client, WebReceiver(503) as sick, WebReceiver() as well:
        first, second = post(client), post(client)
        one_pass(client, sick, well)
        assert (len(sick.requests), len(well.requests)) == (1, 2)
        assert deliveries(client, first, "destination", "status", "error") == [
            ("webhook 1", "pending", "The receiver answered 503."),
            ("webhook 2", "delivered", None),
        ]
        assert 'gaprisk_notification_deliveries{status="pending"} 2.0' in client.get("/metrics").text
        sick.status = 200
        one_pass(client, sick, well, later=-PAUSES[0])
        assert len(sick.requests) == 1
        one_pass(client, well, sick, later=PAUSES[0])
        ids = [path.rpartition("/")[2] for path in (first, first, second)]
        assert ([event["id"] for event in sick.events()], len(well.requests)) == (ids, 2)
        assert client.get("/v1/notifications?status=pending").json()["items"] == []


def test_many_workers_send_each_notification_once(database_url):
    with running(database_url, worker=False) as client, WebReceiver() as receiver:
        paths = [post(client) for _ in range(8)]
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda _: one_pass(client, receiver), range(4)))
        one_pass(client, receiver)
        assert sorted(f"/v1/notifications/{event['id']}" for event in receiver.events()) == paths


def test_the_attempt_of_a_worker_that_died_is_repeated(client, monkeypatch):
    def die(*_):
        raise SystemExit

    path = post(client)
    with WebReceiver() as receiver:
        with monkeypatch.context() as patch, pytest.raises(SystemExit):  # noqa: PT012
            patch.setattr(channels, "_post_webhook", die)
            one_pass(client, receiver)
        one_pass(client, receiver)
        assert receiver.requests == []
        one_pass(client, receiver, later=LEASE)
    assert deliveries(client, path, "status", "attempts") == [("delivered", 2)]


def test_each_way_to_fail_is_named_without_the_url(client, monkeypatch, caplog):
    monkeypatch.setattr(channels, "TIMEOUT_SECONDS", 1)
    path = post(client)
    # Bound but not listening, so the port is ours and refuses.
    with WebReceiver(307) as moved, WebReceiver() as silent, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        silent.open.clear()
        urls = f"{moved.url} {silent.url} http://me:hush@127.0.0.1:{closed.getsockname()[1]}"
        one_pass(client, webhook_urls=urls)
    errors = [error for (error,) in deliveries(client, path, "error")]
    assert all(text in error for text, error in zip(["307", "within", "reached"], errors, strict=True))
    assert "hush" not in client.get(path).text + caplog.text


def test_what_was_given_up_can_be_sent_to_a_mended_url(client):
    path = post(client)
    with WebReceiver(404) as wrong, WebReceiver() as other, WebReceiver() as right:
        with worker(client, wrong, other) as service:
            for hours in range(len(PAUSES) + 3):
                send_notifications(service, now() + timedelta(hours=hours))
        assert deliveries(client, path, "status", "attempts") == [
            ("failed", len(PAUSES) + 1),
            ("delivered", 1),
        ]
        assert client.post(f"{path}/resend").status_code == 202
        one_pass(client, right, other)
        assert (len(right.requests), len(other.requests)) == (1, 1)
    assert deliveries(client, path, "status") == [("delivered",)] * 2


def test_a_removed_destination_is_given_up_and_a_new_one_gets_no_backlog(client):
    path = post(client)
    with WebReceiver(500) as old, WebReceiver() as new:
        one_pass(client, old)
        for hours in range(1, 6):
            one_pass(client, new, later=timedelta(hours=hours))
        assert new.requests == []
    ((status, error),) = deliveries(client, path, "status", "error")
    assert (status, "no longer" in error) == ("failed", True)


def test_mail_and_chat_carry_users_text_as_text(client):
    with client.service.database.write() as session:
        notify(session, "run.failed", "Zürich\r\nBcc: x@bank.example", ["<b>@everyone</b>", "Two."], {})
    with mailbox() as (url, mails), WebReceiver(200) as chat, WebReceiver(500) as broken:
        one_pass(client, apprise_urls=f"{url} mmost://{chat.address}/hush json://{broken.address}")
    ((recipients, mail),) = mails
    assert (recipients, mail["Bcc"]) == (["desk@bank.example"], None)
    assert mail["Subject"].split() == ["Zürich", "Bcc:", "x@bank.example"]
    assert (mail.get_body().get_content_type(), mail.get_body().get_content()[:3]) == ("text/plain", "<b>")
    text = json.loads(chat.requests[0][1])["text"]
    assert ("everyone" in text, "@everyone" in text) == (True, False)
    (notification,) = client.get("/v1/notifications?type=run.failed").json()["items"]
    statuses = {each["destination"]: each["status"] for each in notification["deliveries"]}
    assert statuses == {"mailto 1": "delivered", "mmost 2": "delivered", "json 3": "pending"}


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ({"webhook_urls": "http://127.0.0.1/hush"}, "webhook_secret"),
        ({"webhook_secret": "hush, a pass phrase"}, "webhook_secret"),
        ({"webhook_urls": "127.0.0.1/hush", "webhook_secret": SECRET}, "webhook_urls"),
        (
            {"webhook_urls": "http://127.0.0.1/hush,http://127.0.0.1/b", "webhook_secret": SECRET},
            "webhook_urls",
        ),
        ({"apprise_urls": "pigeon://hush"}, "apprise_urls"),
    ],
)
def test_a_faulty_setting_is_refused_at_the_start(monkeypatch, settings, name):
    for setting, value in settings.items():
        monkeypatch.setenv(f"GAPRISK_{setting.upper()}", value)
    with pytest.raises(ValidationError) as refused:
        Settings()
    (error,) = refused.value.errors()
    assert (error["loc"], "hush" in error["msg"]) == ((name,), False)
