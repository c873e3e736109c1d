"""The errors that the engine raises on purpose."""


class InputError(ValueError):
    """Input that cannot be used. `pointer` is a JSON pointer to the field at fault.

    Raised inside a validator, the pointer is relative to the object being validated.
    """

    def __init__(self, pointer: str, detail: str) -> None:
        super().__init__(detail)
        self.pointer = pointer
        self.detail = detail

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), (self.pointer, self.detail)


class NumericalError(ArithmeticError):
    """Valid input for which no trustworthy figure could be computed. The message says why."""
