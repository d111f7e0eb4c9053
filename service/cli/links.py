"""Commands."""

import typer

links = typer.Typer()
