"""Clients of the live link, blocking and asynchronous.

Each call is written once, in `calls`, as a plan that does no I/O. `Client` and `AsyncClient`
only carry plans out.
"""

from sedlink.link.client.asynchronous import AsyncClient
from sedlink.link.client.blocking import Client
from sedlink.link.client.failures import RefusedError, UnreachableError

__all__ = ["AsyncClient", "Client", "RefusedError", "UnreachableError"]
