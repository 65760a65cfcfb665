"""Runs the services as child processes, for `sedlink up` and `sedlink demo`.

`services` checks the ports, and starts a `child` for each service, which is started again if it
dies. Every child runs through `launcher`, and so ends when its parent does.
"""
