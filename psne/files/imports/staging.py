"""Reads and checks all of a file before any of it is counted."""

import hashlib
import pickle
from array import array
from collections import Counter, defaultdict
from collections.abc import Container, Iterator
from itertools import pairwise
from typing import IO

import numpy as np

from ...designs import Design
from ...ledger.imported import Votes
from ...matrix.arrays import Flags
from ...matrix.problem import Cell
from ...matrix.tallies import Tally
from ...models.ask_tell import MOST_IN_A_BATCH
from ...models.settings import Settings
from ...models.votes import Import
from ..facts import FactFinder
from ..tables.cells import column_key, fold
from ..tables.streams import CHUNK
from ..votes import VoteBatch, VoteFile, read_votes
from ..votes.names import KEY_LENGTH
from . import limits
from .fingerprint import Fingerprint, Marks, mark, result_mark, vote_digest, vote_digests
from .identities import Identities, keys_of
from .matching import Matcher
from .overlap import Overlap
from .spare_cells import spare_columns


class StagedFile:
    """The checked votes wait in `scratch`. Memory holds only a few dozen bytes for each."""

    def __init__(
        self,
        file: IO[bytes],
        wanted: Import,
        settings: Settings,
        design: Design,
        item_ids: Container[str],
        scratch: IO[bytes],
    ) -> None:
        self._scratch = scratch
        # The index of each part's first vote, and then the count of all.
        self._starts = [0]
        self._digests, self._keys, self._known = bytearray(), bytearray(), bytearray()
        self._lines, self._raters = array("I"), array("I")
        self._cells, self._results = array("I"), array("I")
        # The left's tally, for each way round that a pair was shown.
        self._shown: defaultdict[Cell, Tally] = defaultdict(Tally)
        limits.check_size(file)
        with read_votes(file, wanted, kind=settings.kind, most_bytes=limits.MOST_BYTES) as votes:
            finder = FactFinder(votes, wanted)
            self._matcher = Matcher(settings, design, item_ids, finder)
            for batch in votes.batches():
                finder.see(batch)
                self._stage(batch, votes)
        votes.check_not_void(map(bytes.decode, np.frombuffer(self._keys, f"S{KEY_LENGTH}")))
        self.rows, self.columns = votes.rows, votes.columns
        if self.rows.read > limits.MOST_ROWS:
            raise limits.too_many_rows()
        if not wanted.skip_unknown:
            self._matcher.cells.refuse_unknown(votes.unit)
        pairs = {(min(cell), max(cell)) for cell in self._shown}
        sides = [(self._shown[i, j], self._shown[j, i].mirrored()) for i, j in pairs]
        present = settings.model_copy(update={"panel": design.records.raters})
        self.facts = finder.facts(present, sides, is_part=bool(design.all_tallies.answered))
        self.blanks = [*map(self._matcher.match_blanks, votes.blanks)]
        self.unknown = self._matcher.cells.left_out()
        self.are_known = np.frombuffer(self._known, bool)
        marked = self._cells, self._results, self._raters
        marks = Marks._make(np.frombuffer(own, np.uint32) for own in marked)
        self.fingerprint = Fingerprint(
            self._digests, marks, _file_digest(file, wanted), wanted.batch
        )
        self.identities = Identities(self._keys, self.fingerprint.in_order, votes.void_keys)
        # Outcomes that all have ids need nothing else to be known by.
        lines = () if self.identities.are_given.all() else self._lines
        spare = spare_columns(file, wanted, votes, lines)
        self.overlap = Overlap(np.frombuffer(self._digests, "<u8"), marks, spare)
        self.lacks_items = settings.kind == "duel" and "item" not in votes.roles
        dismissed = {*map(column_key, wanted.ignore)}
        self.dismissed = [name for name in self.columns.ignored if column_key(name) in dismissed]

    def parts(self, are_new: Flags) -> Iterator[Votes]:
        """The new votes, a step's worth at a time."""
        self._scratch.seek(0)
        for start, end in pairwise(self._starts):
            part: Votes = pickle.load(self._scratch)
            if any(wanted := are_new[start:end].tolist()):
                yield part._replace(ids=self.identities.new_ids(start, end)).only(wanted)

    def _stage(self, batch: VoteBatch, votes: VoteFile) -> None:
        lines, codes, meanings, names = batch
        texts = {role: [*own] for role, own in names.items()}
        for start in range(0, len(codes), MOST_IN_A_BATCH):
            span = slice(start, start + MOST_IN_A_BATCH)
            own = {role: texts[role][span] for role in texts}
            self._stage_part(VoteBatch(lines[span], codes[span], meanings, own), votes)

    def _stage_part(self, batch: VoteBatch, votes: VoteFile) -> None:
        self._starts.append(self._starts[-1] + len(batch.codes))
        if self._starts[-1] > limits.MOST_ROWS:
            raise limits.too_many_rows()
        part = self._matcher.match(batch, votes.unit)
        pickle.dump(part._replace(ids=()), self._scratch)
        firsts, seconds, results = zip(*map(batch.meanings.__getitem__, batch.codes), strict=True)
        self._known.extend(map(bool, part.cells))
        self._digests += vote_digests(firsts, seconds, part.raters, results)
        self._lines.extend(batch.lines)
        raters = {rater: mark(rater) for rater in {*part.raters}}
        self._raters.extend(map(raters.__getitem__, part.raters))
        meanings = {code: batch.meanings[code] for code in {*batch.codes}}
        cells = {code: mark(own[:2]) for code, own in meanings.items()}
        marks = {code: result_mark(*own) for code, own in meanings.items()}
        self._cells.extend(map(cells.__getitem__, batch.codes))
        self._results.extend(map(marks.__getitem__, batch.codes))
        self._keys += keys_of(part.ids)
        shown = Counter(zip(part.cells, part.codes, strict=True)) if votes.has_sides else {}
        for (cell, code), times in shown.items():
            if cell:
                tally = Tally._make(times * each for each in part.results[code].tally)
                self._shown[cell] = self._shown[cell].plus(tally)


def _file_digest(file: IO[bytes], wanted: Import) -> str:
    """Each sheet of a workbook is a file of its own."""
    digest = hashlib.sha256(vote_digest(fold(wanted.sheet or "")))
    file.seek(0)
    while chunk := file.read(CHUNK):
        digest.update(chunk)
    return digest.hexdigest()
