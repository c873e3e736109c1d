"""The jump laws that can be fitted: every member of `Jumps`, so that a new law needs nothing here."""

from typing import get_args

from gaprisk.engine.models.jumps import Jumps

LAWS_BY_TYPE = {law.model_fields["type"].default: law for law in get_args(get_args(Jumps)[0])}
# With Poisson arrivals, a family goes by the type of its jump law unless it has a better-known name.
_AUTHORS = {"normal": "merton", "double_exponential": "kou"}
POISSON_FAMILIES = {_AUTHORS.get(name, name): law for name, law in LAWS_BY_TYPE.items()}
