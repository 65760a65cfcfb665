"""All that a program can name, as nested dictionaries.

Whatever takes arguments has `needs`, those that a caller must give. That list may only shrink.
"""

import dataclasses
import inspect
import re
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from pkgutil import resolve_name

import typer
from pydantic import BaseModel
from websockets.sync.client import connect

from sedlink.cli.main import app
from sedlink.link.settings import load_settings

PUBLIC_MODULES = "sedlink", "sedlink.control", "sedlink.lab"
OTHER_NAMES = [
    "sedlink.codes.probe.error_by_age",
    "sedlink.model.files.recording.read_recording",
    "sedlink.model.matrix_file.read_channel",
    "sedlink.codes.probe.Probe",
    "sedlink.codes.warmup.warm_up",
    "sedlink.model.matrix_file.read_matrix",
]
# OpenAPI leaves these out.
SOCKETS = {
    "encoder": ["/v1/links/default/bits", "/v1/links/default/watch"],
    "proxy": ["/v1/page/watch/default", "/v1/page/race", "/v1/page/pendulum"],
    "decoder": ["/v1/links/default/events", "/v1/links/default/watch"],
}
PAGE_CALLS = [
    ("GET", "/", None),
    ("HEAD", "/", None),
    ("GET", "/v1/page/admission", None),
    ("POST", "/v1/page/encoder/links", '{"id": "page"}'),
    ("PATCH", "/v1/page/encoder/links/page", '{"paused": true}'),
    ("POST", "/v1/page/encoder/links/page/bits", "1"),
    ("POST", "/v1/page/encoder/links/page/bytes", "a"),
    ("POST", "/v1/page/encoder/links/page/step", None),
    ("POST", "/v1/page/encoder/links/page/resume", None),
    ("GET", "/v1/page/decoder/links/page/bits", None),
    ("DELETE", "/v1/page/encoder/links/page", None),
]


def public_names():
    modules = map(import_module, filter(find_spec, PUBLIC_MODULES))
    listed = [f"{module.__name__}.{name}" for module in modules for name in module.__all__]
    return listed + [name for name in OTHER_NAMES if _exists(name)]


def _exists(name):
    with suppress(ImportError, AttributeError):
        return resolve_name(name)


def library(names):
    return {name: _describe(resolve_name(name)) for name in names}


def _describe(value):
    if not inspect.isclass(value):
        return _signature(value)
    inherited = {
        name
        for base in (BaseModel, OSError, Exception, tuple, int)
        if issubclass(value, base)
        for name in dir(base)
    }
    names = {*dir(value), *getattr(value, "model_fields", ())}
    if dataclasses.is_dataclass(value):
        names |= {field.name for field in dataclasses.fields(value)}
    names = {name for name in names - inherited if not name.startswith("_")}
    names |= {name for name in ("__enter__", "__aenter__") if hasattr(value, name)}
    members = {name: getattr(value, name, None) for name in sorted(names)}
    is_error = issubclass(value, Exception)
    return {
        "members": {n: _signature(m) if callable(m) else {} for n, m in members.items()},
        "caught as": {base.__name__: True for base in value.__mro__ if is_error},
        **({} if is_error else _signature(value)),
    }


def _signature(function):
    takes, needs = {}, []
    for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        takes[name] = {}
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            takes[name]["position"] = position
        if parameter.default is parameter.empty:
            needs += [name] * (
                parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
            )
        elif isinstance(parameter.default, int | float | str):
            takes[name]["default"] = parameter.default
    return {"takes": takes, "needs": needs, "awaited": inspect.iscoroutinefunction(function)}


def commands():
    group = typer.main.get_command(app)
    context = typer.Context(group)
    return {
        name: _command(group.get_command(context, name)) for name in group.list_commands(context)
    }


def _command(command):
    takes, needs, position = {}, [], 0
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            names, facts = [f"argument {(position := position + 1)}"], {}
        else:
            names, facts = parameter.opts + parameter.secondary_opts, {"flag": parameter.is_flag}
        facts |= {"repeats": True} if parameter.multiple else {}
        facts |= {"variable": parameter.envvar} if parameter.envvar else {}
        takes |= dict.fromkeys(names, facts)
        needs += names[:1] * parameter.required
    return {"takes": takes, "needs": needs}


def settings():
    model = type(load_settings())
    prefix = model.model_config["env_prefix"]
    return {
        f"{prefix}{name.upper()}": {} if field.default is None else {"default": str(field.default)}
        for name, field in model.model_fields.items()
    }


def routes(cluster):
    found = {}
    for service in cluster.services:
        document = service.http.get("/openapi.json").json()
        for path, operations in document["paths"].items():
            for method, operation in operations.items():
                shape = re.sub(r"\{\w+\}", "{}", path)
                found[f"{service.role} {method.upper()} {shape}"] = _route(operation, document)
        found[f"{service.role} GET /docs"] = service.http.get("/docs").status_code
        for path in SOCKETS[service.role]:
            with connect(service.ws_url + path, proxy=None) as socket:
                found[f"{service.role} websocket {path}"] = socket.response.status_code
    for method, path, body in PAGE_CALLS:
        answer = cluster.proxy.http.request(method, path, content=body)
        found[f"proxy {method} {path}"] = answer.status_code
    return found


def _route(operation, document):
    def fields(schema):
        if "$ref" in schema:
            name = schema["$ref"].rpartition("/")[2]
            return fields(document["components"]["schemas"].get(name, {}))
        found = {name: fields(each) for name, each in schema.get("properties", {}).items()}
        for part in *schema.get("anyOf", ()), *filter(None, [schema.get("items")]):
            found |= fields(part)
        return found | {f"= {value}": {} for value in schema.get("enum", ())}

    def content(body):
        return {
            kind: fields(each.get("schema", {})) for kind, each in body.get("content", {}).items()
        }

    parameters = [each for each in operation.get("parameters", ()) if each["in"] != "path"]
    return {
        "takes": {
            each["name"]: {key: each["schema"][key] for key in {"default"} & set(each["schema"])}
            for each in parameters
        },
        "needs": [each["name"] for each in parameters if each.get("required")],
        "body": content(operation.get("requestBody", {})),
        "answers": {
            status: content(answer)
            for status, answer in operation["responses"].items()
            if status.startswith("2")
        },
    }


def metrics(cluster):
    found = {}
    for service in cluster.services:
        text = service.http.get("/metrics").text
        kinds = re.findall(r"^# TYPE (sedlink_\w+) (\w+)", text, re.MULTILINE)
        found[service.role] = {
            name: [kind, bool(re.search(rf'^{name}\w*\{{.*link="default"', text, re.MULTILINE))]
            for name, kind in kinds
        }
    return found
