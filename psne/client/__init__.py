"""Clients for a psne server. `blocking` and `asynchronous` only send what `calls` describes."""
