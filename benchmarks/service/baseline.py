"""The yardstick: a bare FastAPI route that durably inserts one row. Takes a database URL."""

import socket
import sys
import threading
from contextlib import nullcontext

import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel
from sqlalchemy import Column, Integer, MetaData, Table, Text, create_engine, event, insert

votes = Table(
    "baseline_votes", MetaData(), Column("id", Integer, primary_key=True), Column("winner", Text)
)


class Vote(BaseModel):
    winner: str


def create_app(url: str) -> FastAPI:
    engine = create_engine(url, pool_size=20)
    # Queueing SQLite's writers is much faster than letting them poll for its lock.
    writer = threading.Lock() if engine.name == "sqlite" else nullcontext()
    if engine.name == "sqlite":

        @event.listens_for(engine, "connect")
        def be_as_durable_as_psne(connection, _record):
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA synchronous = FULL")

    votes.create(engine)
    app, statement = FastAPI(), insert(votes)

    @app.post("/votes")
    def vote(vote: Vote):
        with writer, engine.begin() as connection:
            connection.execute(statement, {"winner": vote.winner})
        return {"status": "accepted"}

    return app


if __name__ == "__main__":
    config = uvicorn.Config(create_app(sys.argv[1]), log_level="warning", timeout_keep_alive=75)
    listener = socket.create_server(("127.0.0.1", 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    print(f"listening on http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
    uvicorn.Server(config).run([listener])
