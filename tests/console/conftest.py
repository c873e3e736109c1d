"""Real Chromium, and for each test a service of its own on loopback."""

import shutil
import socket
import threading

import pytest
import uvicorn
from playwright.sync_api import expect, sync_playwright

from tests.console.driver import PATIENCE, Console
from tests.support.needs import missing
from tests.support.service import eventually, running


# Playwright keeps an event loop running in this thread, which must be gone before other tests need one.
@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        missing("Chromium is not on PATH")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@pytest.fixture
def console(browser, sqlite_url):
    """The test fails if the page logs an error, breaks its policy, or asks another site for anything."""
    with running(sqlite_url) as client, socket.create_server(("127.0.0.1", 0)) as listener:
        config = uvicorn.Config(client.app, lifespan="off", log_config=None, timeout_graceful_shutdown=2)
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            eventually(lambda: server.started)
            with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
                console = Console(
                    context.new_page(), f"http://127.0.0.1:{listener.getsockname()[1]}/", client
                )
                yield console
                faults = list(console.faults)
        finally:
            server.should_exit = True
            thread.join()
    assert faults == []
