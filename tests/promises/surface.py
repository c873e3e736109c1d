"""What a program can rely on: routes, fields, commands, settings and Python names, as plain data.

A type is a list of alternatives. Each is a JSON type's name, "=" and a literal value, "#" and the name of
an entry in `types`, or a pair ["array" or "map", type]. An entry in `types` maps each field to its type.
There a name that ends in "!" is required, and ["default", value] may follow the alternatives.
"""

import inspect
import json
import re
from pathlib import Path
from typing import get_type_hints

import typer
from pydantic import BaseModel

import gaprisk


class Types(dict):
    """The named types of some JSON schemas."""

    def __init__(self, definitions=None):
        super().__init__()
        self._definitions = definitions or {}

    def of(self, schema, name):
        """A schema's type. `name` is given to an object that has none."""
        if "$ref" in schema:
            name = schema["$ref"].rpartition("/")[2]
            return [f"#{name}"] if name in self else self.of(self._definitions[name], name)
        if variants := schema.get("anyOf") or schema.get("oneOf"):
            return [each for n, variant in enumerate(variants) for each in self.of(variant, f"{name} {n}")]
        if "const" in schema or "enum" in schema:
            return [f"={value}" for value in schema.get("enum", [schema.get("const")])]
        if "properties" in schema:
            self[name] = {}  # A type may refer to itself.
            for key, field in schema["properties"].items():
                self[name].update(self.field(key, field, key in schema.get("required", ()), name))
            return [f"#{name}"]
        if schema.get("type") == "array":
            return [["array", self.of(schema.get("items", {}), name)]]
        if schema.get("type") == "object":
            values = schema.get("additionalProperties")
            return [["map", self.of(values if isinstance(values, dict) else {}, name)]]
        return [schema.get("type", "any")]

    def field(self, key, schema, required, owner):
        default = [["default", schema["default"]]] if schema.get("default") is not None else []
        return {key + "!" * required: self.of(schema, f"{owner}.{key}") + default}

    def of_class(self, cls, mode):
        schema = cls.model_json_schema(by_alias=False, mode=mode)
        # A class that is both an input and an output has other required fields as each.
        suffix = " (result)" if mode == "serialization" else ""
        text = re.sub(r'("#/\$defs/[^"]+)', rf"\1{suffix}", json.dumps(schema))
        schema = json.loads(text)
        self._definitions = {name + suffix: each for name, each in schema.pop("$defs", {}).items()}
        return self.of(schema, cls.__name__ + suffix)


def http(openapi):
    types, routes = Types(openapi["components"]["schemas"]), {}

    def bodies(message, name):
        content = message.get("content", {})
        return {media: types.of(each.get("schema", {}), f"{name} {media}") for media, each in content.items()}

    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            name, parameters = f"{method.upper()} {path}", {}
            for each in operation.get("parameters", ()):
                key = f"{each['in']} {each['name'].lower() if each['in'] == 'header' else each['name']}"
                parameters.update(types.field(key, each["schema"], each.get("required", False), name))
            body = operation.get("requestBody", {})
            routes[name] = {
                "operation_id": operation["operationId"],
                "parameters": parameters,
                "needs_body": body.get("required", False),
                "body": bodies(body, name),
                "answers": {
                    status: bodies(answer, f"{name} {status}")
                    for status, answer in operation["responses"].items()
                    if status.startswith("2") or status == "422"
                },
            }
    return {"names": routes, "types": types}


def commands(application):
    types, names = Types(), {}

    def visit(name, command):
        names[name] = {"parameters": {}}
        position = 0
        for each in command.params:
            default = [["default", each.default]] if isinstance(each.default, int | float | str) else []
            position += each.param_type_name == "argument"
            spellings = [*each.opts, *each.secondary_opts]
            for key in [f"argument {position}"] if each.param_type_name == "argument" else spellings:
                kind = ["flag" if getattr(each, "is_flag", False) else "string"]
                names[name]["parameters"][key + "!" * each.required] = kind + default
        for word, child in getattr(command, "commands", {}).items():
            visit(f"{name} {word}", child)

    visit("gaprisk", typer.main.get_command(application))
    return {"names": names, "types": types}


def settings(cls):
    types = Types()
    schema = cls.model_json_schema()
    del schema["properties"]["data_dir"]["default"]  # It depends on the machine.
    variables = {}
    for key, field in schema["properties"].items():
        name = cls.model_config["env_prefix"] + key.upper()
        variables.update(types.field(name, field, key in schema.get("required", ()), name))
    # Some are read where they are used.
    for path in sorted(Path(gaprisk.__file__).parent.rglob("*.py")):
        for name in re.findall(r'"(GAPRISK_[A-Z_]+)"', path.read_text(encoding="utf-8")):
            variables.setdefault(name, ["string"])
    return {"names": {"environment": {"parameters": variables}}, "types": types}


def python():
    types, names = Types(), {}
    for name in gaprisk.__all__:
        thing = getattr(gaprisk, name)
        if inspect.isclass(thing) and issubclass(thing, BaseModel):
            names[name] = {"body": {"fields": types.of_class(thing, "validation")}}
            names[name]["has"] = [method for method in ["replace"] if hasattr(thing, method)]
        elif inspect.isclass(thing) and issubclass(thing, Exception):
            names[name] = {"has": [base.__name__ for base in thing.__mro__]}
        else:
            names[name] = _signature(thing)
            if inspect.isfunction(thing) and issubclass(answer := get_type_hints(thing)["return"], BaseModel):
                result = types.of_class(answer, "serialization")
                names[name]["answers"] = {"result": {"fields": result}}
    return {"names": names, "types": types}


def _signature(function):
    parameters, positional = {}, []
    for name, each in inspect.signature(function).parameters.items():
        plain = isinstance(each.default, int | float | str | tuple)
        required = each.default is each.empty and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        parameters[name + "!" * required] = ["any", *([["default", each.default]] if plain else [])]
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            positional.append(name)
    return {"parameters": parameters, "positional": positional}


def surface(openapi, command_line, settings_class):
    parts = {
        "http": http(openapi),
        "commands": commands(command_line),
        "settings": settings(settings_class),
        "python": python(),
    }
    return json.loads(json.dumps(parts))
