"""Raters' links, and the page on which they answer."""

from fastapi import FastAPI

from .address import configured_url


def install(app: FastAPI) -> None:
    app.state.public_url = configured_url()
