"""Field types for users' text, which both databases must be able to store."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def _storable(text: str) -> str:
    if _UNSTORABLE.search(text):
        raise ValueError("Text cannot hold a NUL character or half of a surrogate pair.")
    return text


Text = Annotated[str, Field(strict=True, max_length=200), AfterValidator(_storable)]
"""A label, a name or an id."""

EXAMPLE_ID = "019b3f6e-8c1a-7d42-9b57-3e0c5a1f7d20"
