"""The live page: its files, and the relay through which it reaches the two ends."""

from fastapi import APIRouter

from channel_proxy.page import feed, files, race, relay

router = APIRouter(include_in_schema=False)
for part in (files, relay, feed, race):
    router.include_router(part.router)
