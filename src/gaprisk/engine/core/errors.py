"""The errors that the engine raises on purpose."""


class InputError(ValueError):
    """Input that cannot be used. `pointer` is a JSON pointer to the field at fault.

    Raised inside a validator, the pointer is relative to the object being validated. A `code` is a
    stable name for the cause, given where a program can do something about it.
    """

    def __init__(self, pointer: str, detail: str, code: str | None = None) -> None:
        super().__init__(detail)
        self.pointer, self.detail, self.code = pointer, detail, code

    def __reduce__(self) -> tuple[type, tuple[str | None, ...]]:
        return type(self), (self.pointer, self.detail, self.code)


class NumericalError(ArithmeticError):
    """Valid input for which no trustworthy figure could be computed. The message says why."""

    def __init__(self, message: str, code: str | None = None) -> None:
        super().__init__(message)
        self.code = code
