"""What a test does when the machine lacks something that it needs."""

import os

import pytest


def missing(reason):
    """Skip the test and say why. CI allows no skips."""
    (pytest.fail if os.environ.get("GAPRISK_TEST_NO_SKIPS") else pytest.skip)(reason)
