"""The live link, but for what only one service does.

`schemas` are the bodies of the routes, and `client` calls them. `protocol` is what the services
say to each other, `server` what they have in common, and `settings` what an operator can set.
Clients and services trust the same `certificates`.
"""
