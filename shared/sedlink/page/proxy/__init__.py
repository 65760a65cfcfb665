"""The page's routes at the proxy, which is the only origin that the browser talks to.

`files` serves the page. `feed` follows both ends of a link and publishes their joint `state`.
`relay` passes the controls on to the ends, and `race` runs links of its own, both through `calls`.
`pendulum` runs the second view, which needs neither end.
"""

from fastapi import APIRouter

from sedlink.link.server.registry import Registry
from sedlink.page.proxy import feed, files, pendulum, race, relay


def router(links: Registry[feed.Link]) -> APIRouter:
    router = APIRouter(include_in_schema=False)
    parts = files.router, relay.router, feed.router(links), race.router(links), pendulum.router()
    for part in parts:
        router.include_router(part)
    return router
