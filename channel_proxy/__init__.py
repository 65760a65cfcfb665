"""The channel proxy: applies the noise, returns the feedback and serves the live page.

`links` holds each link's round trip and each `way`'s true channel, and `forwarding` carries its
connection.
"""
