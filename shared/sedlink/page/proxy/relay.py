"""The few routes of the two ends that the page may call through the proxy."""

from fastapi import APIRouter, Request, Response

from sedlink.link.schemas import LinkId
from sedlink.link.server.bodies import read_body
from sedlink.page.proxy.calls import End, call

router = APIRouter(prefix="/v1/page")


@router.get("/admission", status_code=204)
async def admit() -> None:
    """Whoever gets this far has the token, or needs none."""


@router.post("/encoder/links")
async def create_link(request: Request) -> Response:
    return await _forward("encoder", request)


@router.api_route("/encoder/links/{link_id}", methods=["GET", "PATCH", "DELETE"])
@router.post("/encoder/links/{link_id}/bits")
@router.post("/encoder/links/{link_id}/bytes")
@router.post("/encoder/links/{link_id}/step")
@router.post("/encoder/links/{link_id}/resume")
async def drive_link(request: Request, link_id: LinkId) -> Response:
    """`link_id` is named so that it is checked before it becomes part of a path."""
    return await _forward("encoder", request)


@router.get("/decoder/links/{link_id}/bits")
async def read_bits(request: Request, link_id: LinkId) -> Response:
    return await _forward("decoder", request)


async def _forward(end: End, request: Request) -> Response:
    settings = request.app.state.settings
    body = await read_body(request, settings.max_json_bytes, "SEDLINK_MAX_JSON_BYTES")
    path = "/v1" + request.url.path.partition(f"{router.prefix}/{end}")[2]
    query = dict(request.query_params)
    key = {name: value for name, value in request.headers.raw if name == b"idempotency-key"}
    answer = await call(
        end, settings, request.method, path, params=query, content=body, headers=key
    )
    kept = {name: answer.headers[name] for name in ("retry-after",) if name in answer.headers}
    return Response(answer.content, answer.status_code, kept, answer.headers.get("content-type"))
