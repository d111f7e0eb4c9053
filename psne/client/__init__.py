"""Clients for a psne server. Both only send what `calls` and `owner_calls` describe."""
