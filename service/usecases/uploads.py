"""Remembering how an experiment's spreadsheet is read, so that any browser can repeat it."""

from ..live.experiments import Experiments
from ..store.uploads import LastUpload, read_last_upload, save_last_upload


def last_upload(experiments: Experiments, name: str) -> LastUpload:
    with experiments.database.reading() as transaction:
        return read_last_upload(transaction, transaction.find(name))


def remember_upload(experiments: Experiments, name: str, upload: LastUpload) -> None:
    with experiments.database.writing() as transaction:
        save_last_upload(transaction, transaction.find(name), upload)
