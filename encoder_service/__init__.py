"""The encoder service: takes bits, stores them and sends them over the channel.

`posts` commits bits to a link's `backlog`. Its `session` reads them from there into one of the
`senders`, and sends its rounds to the proxy when the `pacer` allows. `monitoring` counts what the
decoder confirms, and watches the channel.

A `link` holds what outlives a connection, and `links` creates and deletes them for the `routes`.
`config` is what a link was asked to be. `store` and `traces` are the tables.
"""
