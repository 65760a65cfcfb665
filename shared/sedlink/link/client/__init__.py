"""Clients of the live link, blocking and asynchronous.

Each call is written once, in `calls`, as a plan: a generator that yields requests and does no
I/O. `methods` makes methods of them, which `blocking` and `asynchronous` only carry out. Before
anything is sent, `arguments` puts what the caller gave into the form that travels, or refuses it.
`session` repeats a request until it is answered, for as long as `outage` allows. `addresses` knows
where each service is and how it is reached. `sockets` does the same for the websockets, one of
which `bit_socket` posts over.
"""

from sedlink.link.client.asynchronous import AsyncClient
from sedlink.link.client.blocking import Client
from sedlink.link.client.failures import RefusedError, UnreachableError

__all__ = ["AsyncClient", "Client", "RefusedError", "UnreachableError"]
