"""Request bodies: read within limits, and recognised by content, whatever their Content-Type."""

import asyncio
import json
from typing import Any, NoReturn

import numpy as np
from fastapi import Request
from pydantic import BaseModel
from starlette.requests import ClientDisconnect

from sedlink.errors import InputError
from sedlink.link.server.refusals import Refusal
from sedlink.link.settings import ServiceSettings
from sedlink.model.spec import Model, validated
from sedlink.model.text import decode_text


def announced_bytes(request: Request) -> int:
    return int(request.headers.get("content-length", 0))


async def read_body(request: Request, limit_bytes: int, setting: str) -> bytes:
    """The body, refused as soon as it is known to pass the limit."""
    too_large = Refusal(
        413, f"the body is larger than {limit_bytes} bytes; send less at once, or raise {setting}"
    )
    if announced_bytes(request) > limit_bytes:
        raise too_large
    # A body with no stated length may come from a pipe, which is free to pause.
    patience_s = request.app.state.settings.stall_timeout_s if announced_bytes(request) else None
    body, now = bytearray(), asyncio.get_running_loop().time
    try:
        async with asyncio.timeout(patience_s) as waiting:
            async for piece in request.stream():
                body += piece
                if len(body) > limit_bytes:
                    raise too_large
                waiting.reschedule(patience_s and now() + patience_s)
    except (ClientDisconnect, TimeoutError):
        raise Refusal(
            408,
            f"the body stopped after {len(body)} of the {announced_bytes(request)} bytes in its "
            "Content-Length, and none were taken; send it again",
            {"Connection": "close"},
        ) from None
    return bytes(body)


async def read_model(request: Request, model: type[Model]) -> Model:
    """The JSON body as `model`. An empty body is an empty object."""
    settings: ServiceSettings = request.app.state.settings
    body = await read_body(request, settings.max_json_bytes, "SEDLINK_MAX_JSON_BYTES")
    # A large channel matrix takes a while to check, and other links should not wait for it.
    return await asyncio.to_thread(
        lambda: validate(model, parse_bounded_json(decode_text(body).strip() or "{}", settings))
    )


def validate(model: type[Model], value: Any, context: object = None) -> Model:
    if not isinstance(value, dict):
        raise InputError(
            f"expected a JSON object with fields from: {', '.join(model.model_fields)}"
        )
    return validated(model, value, context)


def parse_bounded_json(text: str, settings: ServiceSettings) -> Any:
    _check_structure(text, settings)
    try:
        return json.loads(text, parse_constant=_refuse_constant)
    except ValueError as error:
        raise Refusal(400, f"the body is not valid JSON: {error}") from None


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not a number")


def _check_structure(text: str, settings: ServiceSettings) -> None:
    """Bound size and depth before parsing, which can take 30 times the memory of the text."""
    too_large = Refusal(
        413,
        f"the JSON holds more than {settings.max_json_bytes} bytes besides its strings; "
        "send bits as one string, or raise SEDLINK_MAX_JSON_BYTES",
    )
    if text.count('"') > settings.max_json_bytes // 16:
        raise too_large
    outside_strings = "".join(text.replace("\\\\", "").replace('\\"', "").split('"')[::2])
    if len(outside_strings) > settings.max_json_bytes:
        raise too_large
    letters = np.frombuffer(outside_strings.encode("ascii", "ignore"), np.uint8)
    opens = (letters == ord("[")) | (letters == ord("{"))
    closes = (letters == ord("]")) | (letters == ord("}"))
    depths = np.cumsum(opens.view(np.int8) - closes.view(np.int8), dtype=np.int32)
    if depths.max(initial=0) > settings.max_json_depth:
        raise Refusal(
            400,
            f"the JSON is nested more than {settings.max_json_depth} deep; "
            "no request needs that (SEDLINK_MAX_JSON_DEPTH)",
        )


def documented(model: type[BaseModel]) -> dict[str, Any]:
    """The OpenAPI entry of a body that is read by hand, which FastAPI cannot see."""
    schema = model.model_json_schema()
    definitions = schema.pop("$defs", {})

    def inline(node: Any) -> Any:
        if isinstance(node, list):
            return [inline(item) for item in node]
        if not isinstance(node, dict):
            return node
        referred = definitions[node["$ref"].rpartition("/")[2]] if "$ref" in node else {}
        return {key: inline(value) for key, value in (referred | node).items() if key != "$ref"}

    return {"requestBody": {"content": {"application/json": {"schema": inline(schema)}}}}
