"""Describes routes to OpenAPI. FastAPI does not read the calls, so their fields are declared here."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from app.formats.writers import Format
from app.schemas.common import Options
from app.schemas.corrections import Correction, CorrectionDocument
from app.server.access import OPEN_PATHS
from app.server.negotiation import EXPECTED_TYPE, OTHER_TYPE_STATUS
from app.server.problems import MEDIA_TYPE, Problem
from app.workflows.operations import Operation

_PROBLEMS = {
    401: "The API key is missing or unknown.",
    403: "The key may not do this, or another web site made the request.",
    404: "No country, release or result has that name.",
    408: "The request stopped arriving.",
    409: "The release holds other data.",
    413: "Over a limit.",
    415: "The body is neither a form nor JSON.",
    422: "Bad input; `detail` names the cause.",
    503: "The service is busy or short of memory or disk, or its database is down. See Retry-After.",
}
_TABLE_COLUMNS = {
    "deaths": "year, age, deaths; optionally sex, and cohort or triangle",
    "population": "year, age, population; optionally sex",
    "exposures": "year, age, exposure; optionally sex. In place of population",
    "births": "year, month (or quarter), births",
    "census": "age, population; optionally sex",
    "portfolio": "age, sex, amount (a year); optionally id, start_age",
    "archive": "A zip of such files, such as an HMD country download",
    "file": "Any table; its kind is found from its content",
}
NOT_MODIFIED: dict[int | str, dict[str, Any]] = {304: {"description": "If-None-Match has this table's ETag."}}
_GET_PROBLEMS = (401, 403, 404, 422, 503)
_POST_PROBLEMS = (*_GET_PROBLEMS, 408, 413, 415)


def complete(document: dict[str, Any]) -> dict[str, Any]:
    """Adds what FastAPI cannot see: the problem document, and the key that a middleware checks."""
    key = {"type": "http", "scheme": "bearer", "description": "Needed when the service has keys."}
    problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
    document["components"]["schemas"] |= {**problem.pop("$defs"), "Problem": problem}
    document["components"]["securitySchemes"] = {"apiKey": key}
    for path in document["paths"].keys() - OPEN_PATHS:
        for operation in document["paths"][path].values():
            operation["security"] = [{"apiKey": []}]
            _describe_other_types(operation)
    return document


def _describe_other_types(operation: dict[str, Any]) -> None:
    """Generators parse a status as the first media type that it lists, so the usual one goes first."""
    headers = [
        parameter for parameter in operation.get("parameters", ()) if parameter["name"] == EXPECTED_TYPE
    ]
    if not headers:
        return
    usual, answers = headers[0]["schema"]["default"], operation["responses"]
    content = answers["200"]["content"]
    others = {media_type: described for media_type, described in content.items() if media_type != usual}
    answers["200"]["content"] = {usual: content[usual], **others}
    description = f"The result in another type than the one named in {EXPECTED_TYPE}."
    answers[str(OTHER_TYPE_STATUS)] = {
        "description": description,
        "content": others | {usual: content[usual]},
    }


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    schema = {"schema": {"$ref": "#/components/schemas/Problem"}}
    return {
        status: {"description": _PROBLEMS[status], "content": {MEDIA_TYPE: schema}} for status in statuses
    }


def described_post(
    operation: Operation[Any],
    example: Mapping[str, Any],
    required_tables: tuple[str, ...] = (),
    responses: Mapping[int | str, dict[str, Any]] | None = None,
) -> dict[str, Any]:
    """Keyword arguments for `router.post`. The example is a JSON body that runs against `DEMO`."""
    schema, tables, formats = _flat_schema(operation.request), operation.tables, operation.formats
    if required_tables:
        schema["required"] = [*required_tables, *schema.get("required", ())]
    rows = {"type": "array", "items": {"type": "object"}}
    file = {"type": "string", "format": "binary"}

    def with_tables(kind: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
        described = {name: {**kind, "description": f"{_TABLE_COLUMNS[name]}."} for name in names}
        return {**schema, "properties": described | schema["properties"]}

    in_json = tuple(name for name in tables if name != "archive")
    content = {
        "application/json": {"schema": with_tables(rows, in_json), "example": dict(example)},
        "multipart/form-data": {"schema": with_tables(file, tables)},
    }
    return {
        "response_model": CorrectionDocument if operation.answer is Correction else operation.answer,
        "responses": {**_answers(formats), **problems(*_POST_PROBLEMS), **(responses or {})},
        "openapi_extra": {
            "requestBody": {"required": True, "content": content},
            "parameters": _format_parameters(formats),
        },
    }


def described_get(
    request: type[Options],
    response: type[BaseModel],
    example: Mapping[str, Any] | None = None,
    formats: Mapping[str, Format] | None = None,
    responses: Mapping[int | str, dict[str, Any]] | None = None,
) -> dict[str, Any]:
    """Keyword arguments for `router.get`. The example gives query parameters."""
    schema = _flat_schema(request)
    parameters = [
        {
            "name": name,
            "in": "query",
            "required": name in schema.get("required", ()),
            "description": member.pop("description", ""),
            "schema": member,
            **({"example": example[name]} if example and name in example else {}),
        }
        for name, member in schema["properties"].items()
    ]
    return {
        "response_model": response,
        "responses": {**_answers(formats or {}), **problems(*_GET_PROBLEMS), **(responses or {})},
        "openapi_extra": {"parameters": parameters + _format_parameters(formats or {})},
    }


def _answers(formats: Mapping[str, Format]) -> dict[int | str, dict[str, Any]]:
    file = {"schema": {"type": "string"}}
    files = {format.media_type: file for name, format in formats.items() if name != "json"}
    return {200: {"description": "The result.", "content": files}}


def _format_parameters(formats: Mapping[str, Format]) -> list[dict[str, Any]]:
    if not formats:
        return []
    usual = next(iter(formats.values())).media_type
    return [
        {
            "name": "format",
            "in": "query",
            "description": "The answer's format; by default the Accept header's, else the first.",
            "schema": {"type": "string", "enum": list(formats)},
        },
        {
            "name": EXPECTED_TYPE,
            "in": "header",
            "description": "For generated clients, which choose a parser by the status. If it is sent, an "
            f"answer of any other type has the status {OTHER_TYPE_STATUS}. It does not choose the format.",
            "schema": {"type": "string", "default": usual},
        },
    ]


def _flat_schema(model: type[Options]) -> dict[str, Any]:
    """The model's JSON schema, with an optional field as its plain type, which forms can show.

    A default is told in words: the API page would send it, and most options apply to one method only.
    """
    schema = model.model_json_schema()
    schema.pop("description", None)
    for member in schema["properties"].values():
        member.pop("title", None)
        if (default := member.pop("default", None)) is not None:
            shown = ",".join(map(str, default)) if isinstance(default, list) else str(default).lower()
            member["description"] = f"{member.get('description', '')} Default: {shown}.".strip()
        kinds = [kind for kind in member.pop("anyOf", ()) if kind != {"type": "null"}]
        member.update(kinds[0] if len(kinds) == 1 else {"anyOf": kinds} if kinds else {})
    return schema
