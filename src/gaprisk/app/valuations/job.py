"""The valuation job: its request, and the engine's form of it."""

from datetime import date
from typing import Self

from pydantic import model_validator

from gaprisk.app.books.store import find_edition, unpack, warnings_of
from gaprisk.app.core.fields import Text
from gaprisk.app.jobs.inputs import Inputs, MarketRequest
from gaprisk.app.jobs.kinds import JobRequest, Work
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Whole, field
from gaprisk.engine.risk.book.request import Valuation, ValuationOptions, today

FRESH_DAYS = 5


class ValuationRequest(ValuationOptions, MarketRequest, JobRequest):
    """What to value: a stored book (`book_id`), a list of `contracts`, or one `contract`."""

    book_id: Text | None = field("A stored book's id.", None, default=None)
    book_version: Whole | None = field("By default, the newest.", None, default=None, ge=1, lt=2**31)

    @model_validator(mode="after")
    def _one_subject(self) -> Self:
        given = [name for name in ("book_id", "contracts", "contract") if getattr(self, name) is not None]
        if len(given) != 1:
            pointer = f"/{given[-1] if given else 'book_id'}"
            raise InputError(pointer, "Give exactly one of book_id, contracts and contract.")
        if self.book_version and self.book_id is None:
            raise InputError("/book_version", "This needs a book_id.")
        return self


def freeze(request: ValuationRequest, inputs: Inputs) -> ValuationRequest:
    pinned: dict[str, object] = {"as_of": request.as_of or today()}
    if request.book_id is not None:
        pinned["book_version"] = find_edition(inputs, request.book_id, request.book_version).number
    request = request.model_copy(update=pinned)
    _resolve(request, inputs)
    return request


def work(request: ValuationRequest, inputs: Inputs) -> Work:
    from gaprisk.engine.risk.book.run import plan_valuation

    return plan_valuation(_resolve(request, inputs))


def _resolve(request: ValuationRequest, inputs: Inputs) -> Valuation:
    if request.book_id is not None:
        edition = find_edition(inputs, request.book_id, request.book_version)
        inputs.warnings += warnings_of(edition)
        valued = date.fromisoformat(edition.summary["as_of"])
        if abs(((request.as_of or today()) - valued).days) > FRESH_DAYS:
            message = (
                f"The book's values are of {valued}, and are used unchanged for {request.as_of}. Upload a "
                "version with that day's values."
            )
            inputs.warnings.append(Caveat(code="stale_book", message=message))
        request = request.model_copy(update={"contracts": unpack(edition.content)})
    return inputs.resolve(request, Valuation)
