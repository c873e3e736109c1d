"""What a newer surface has taken away from a released one. `surface.py` describes both.

Types are matched by where they are used, so a class may be renamed or split, and anything may be added.
"""


def breaks(released, current):
    """One line for each thing that a program written against `released` would miss."""
    comparison = _Comparison(released["types"], current["types"])
    return [
        line
        for name, old in released["names"].items()
        for line in comparison.entry(name, old, current["names"].get(name))
    ]


class _Comparison:
    def __init__(self, old_types, new_types):
        self._old, self._new = old_types, new_types
        self._compared = {}

    def entry(self, name, old, new):
        if new is None:
            yield f"{name} is gone"
            return
        if old.get("operation_id") != new.get("operation_id"):
            yield f"{name}: the operation id is no longer {old['operation_id']}"
        if new.get("needs_body") and not old["needs_body"]:
            yield f"{name} now needs a body"
        positional = old.get("positional", [])
        if new.get("positional", [])[: len(positional)] != positional:
            yield f"{name}: its arguments no longer begin with {', '.join(positional)}"
        for member in old.get("has", ()):
            if member not in new.get("has", ()):
                yield f"{name}: {member} is gone"
        yield from self._fields(name, old.get("parameters", {}), new.get("parameters", {}), is_input=True)
        yield from self._bodies(name, old.get("body", {}), new.get("body", {}), is_input=True)
        for status, bodies in old.get("answers", {}).items():
            if status in new.get("answers", {}):
                yield from self._bodies(f"{name} {status}", bodies, new["answers"][status], is_input=False)
            else:
                yield f"{name}: the answer {status} is gone"

    def _bodies(self, place, old, new, is_input):
        for media, old_type in old.items():
            if media in new:
                yield from self._type(place, old_type, new[media], is_input)
            else:
                yield f"{place}: {media} is gone"

    def _fields(self, place, old, new, is_input):
        for key in new:
            if is_input and key.endswith("!") and key not in old:
                yield f"{place}: {key[:-1]} is now required"
        for key, old_type in old.items():
            name = key.removesuffix("!")
            new_type = new.get(name, new.get(f"{name}!"))
            if new_type is None:
                yield f"{place}: {name} is gone"
                continue
            # A default of null leaves the choice to the code, which the tests of figures hold to account.
            was, now = _default(old_type), _default(new_type)
            if is_input and None not in (was, now) and was != now and not isinstance(was, dict):
                yield f"{place}: the default of {name} is no longer {was}"
            yield from self._type(f"{place}.{name}", old_type, new_type, is_input)

    def _type(self, place, old, new, is_input):
        for alternative in old:
            if alternative[0] == "default" or (alternative == "null" and not is_input):
                continue
            attempts = [self._alternative(place, alternative, each, is_input) for each in new]
            attempts = [lines for lines in attempts if lines is not None]
            yield from min(attempts, key=len, default=[f"{place}: {alternative} is gone"])

    def _alternative(self, place, old, new, is_input):
        """The breaks if `new` stands for `old`, or None if it is something else."""
        if isinstance(old, list):
            return list(self._type(place, old[1], new[1], is_input)) if old[0] == new[0] else None
        if isinstance(new, list):
            return None
        if old[0] == new[0] == "#":
            old_fields, new_fields = self._old[old[1:]], self._new[new[1:]]
            if (old, new, is_input) not in self._compared:
                self._compared[old, new, is_input] = []
                lines = list(self._fields(old[1:], old_fields, new_fields, is_input))
                self._compared[old, new, is_input] = lines
            return self._compared[old, new, is_input]
        widened = new == "any" or (old, new) == ("integer", "number") or (old[0], new) == ("=", "string")
        return [] if old == new or (is_input and widened) else None


def _default(alternatives):
    return next((each[1] for each in alternatives if each[0] == "default"), None)
