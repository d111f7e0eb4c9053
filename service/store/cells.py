"""An experiment's cells: packed in blocks, under a row for each that has changed since.

A row is quick to rewrite, but an import can touch hundreds of thousands of cells.
"""

import zlib

import numpy as np
from sqlalchemy import Connection, delete, select

from psne.matrix.tallies import CellRecord, CellTable

from .statements import insert_own, own, upsert
from .tables import cell_blocks, cells

_IN_A_BLOCK = 100_000
_ROWS_AT_ONCE = 20_000

_READ_ROWS = select(*cells.c[CellRecord._fields]).where(own(cells)).order_by(cells.c.slot)
_READ_BLOCKS = select(cell_blocks.c.packed).where(own(cell_blocks)).order_by(cell_blocks.c.block)
UPSERT_ROW = upsert(cells, "samples", "total", "squares", "outstanding")


def read_cells(connection: Connection, experiment: int) -> CellTable:
    owner = {"experiment": experiment}
    blocks = connection.execute(_READ_BLOCKS, owner).scalars()
    packed = bytearray().join(map(zlib.decompress, blocks))
    table = CellTable(np.frombuffer(packed, CellTable.ROW))
    for rows in connection.execute(_READ_ROWS, owner).partitions(_ROWS_AT_ONCE):
        table.put([CellRecord(*row) for row in rows])
    return table


def write_all(connection: Connection, experiment: int, table: CellTable) -> None:
    owner = {"experiment": experiment}
    connection.execute(delete(cells).where(own(cells)), owner)
    connection.execute(delete(cell_blocks).where(own(cell_blocks)), owner)
    for block, start in enumerate(range(0, len(table.rows), _IN_A_BLOCK)):
        packed = zlib.compress(table.rows[start : start + _IN_A_BLOCK].tobytes(), level=1)
        connection.execute(insert_own(cell_blocks), {**owner, "block": block, "packed": packed})
