"""Finds OpenAPI changes that would break a client. `make openapi` rewrites the file if there are none."""

import json
import sys
from pathlib import Path

from app.main import create_app
from app.settings import Settings

COMMITTED = Path(__file__).resolve().parents[1] / "docs" / "openapi.json"

_FLOORS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_CEILINGS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def current():
    return json.loads(json.dumps(create_app(Settings()).openapi()))


def breaking_changes(old, new):
    """A client may send whatever `old` took, and relies on whatever `old` promised."""
    comparison = _Comparison(old, new)
    for path, operations in old["paths"].items():
        for method, before in operations.items():
            where = f"{method.upper()} {path}"
            if (after := new["paths"].get(path, {}).get(method)) is None:
                yield f"{where} is gone"
            else:
                yield from comparison.operation(where, before, after)


class _Comparison:
    def __init__(self, old, new):
        self._documents = old, new

    def operation(self, where, before, after):
        if before["operationId"] != after["operationId"]:
            yield f"{where} has another operationId"
        yield from self._schema(f"{where} parameters", *map(_parameters, (before, after)), sent=True)
        yield from self._content(
            f"{where} body", before.get("requestBody", {}), after.get("requestBody", {}), True
        )
        for status, answer in before["responses"].items():
            yield from self._content(f"{where} {status}", answer, after["responses"].get(status, {}), False)

    def _content(self, where, before, after, sent):
        for media_type, content in before.get("content", {}).items():
            if (now := after.get("content", {}).get(media_type)) is None:
                yield f"{where} no longer has {media_type}"
            else:
                yield from self._schema(where, content.get("schema", {}), now.get("schema", {}), sent)

    def _schema(self, where, before, after, sent):
        """What is sent may only widen, and what is answered only narrow."""
        before, after = (_kinds(*pair) for pair in zip(self._documents, (before, after), strict=True))
        narrow, wide = (before, after) if sent else (after, before)
        if None not in wide and (lost := narrow.keys() - wide.keys()):
            yield f"{where}: type {sorted(map(str, lost))} is {'no longer taken' if sent else 'new'}"
        for kind in before.keys() & after.keys():
            old, new = before[kind], after[kind]
            yield from _constraints(where, old, new, sent)
            for name, member in old.get("properties", {}).items():
                if name not in new.get("properties", {}):
                    yield f"{where}.{name} is gone"
                else:
                    yield from self._schema(f"{where}.{name}", member, new["properties"][name], sent)
            for part in ("items", "additionalProperties"):
                if isinstance(old.get(part), dict) and isinstance(new.get(part), dict):
                    yield from self._schema(f"{where}[]", old[part], new[part], sent)


def _parameters(operation):
    listed = operation.get("parameters", [])
    properties = {parameter["name"]: parameter["schema"] for parameter in listed}
    return {
        "type": "object",
        "properties": properties,
        "required": [p["name"] for p in listed if p.get("required")],
    }


def _kinds(document, schema):
    """A schema's alternatives by type, with references followed."""
    if "$ref" in schema:
        return _kinds(document, document["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
    if "anyOf" in schema:
        return {kind: one for part in schema["anyOf"] for kind, one in _kinds(document, part).items()}
    return {schema.get("type"): schema}


def _constraints(where, old, new, sent):
    narrow, wide = (old, new) if sent else (new, old)
    for name in set(wide.get("required", ())) - set(narrow.get("required", ())):
        yield f"{where}.{name} is {'now required' if sent else 'no longer always there'}"
    if "enum" in wide and ("enum" not in narrow or set(narrow["enum"]) - set(wide["enum"])):
        yield f"{where}: the allowed values changed"
    for bound in (*_FLOORS, *_CEILINGS) if sent else ():
        sign = 1 if bound in _FLOORS else -1
        if bound in new and (bound not in old or sign * new[bound] > sign * old[bound]):
            yield f"{where}: {bound} is stricter"


if __name__ == "__main__":
    document = current()
    if COMMITTED.exists() and (breaks := list(breaking_changes(json.loads(COMMITTED.read_text()), document))):
        sys.exit("\n".join(["These changes would break clients:", *breaks]))
    COMMITTED.write_text(json.dumps(document, indent=1) + "\n")
