"""How much one import may hold. Its rows bound its memory, and the time that it holds the lock."""

from typing import IO

from ...errors import InvalidInputError
from ..tables.streams import CHUNK, unpacked
from ..tables.table import ROWS_SEARCHED_FOR_HEADER

MOST_BYTES = 500_000_000
MOST_ROWS = 2_000_000
_MOST_LINES_FOR_A_ROW = 10


def too_many_rows() -> InvalidInputError:
    return InvalidInputError(f"the file has over {MOST_ROWS:,} rows; import it in parts")


def check_size(file: IO[bytes]) -> None:
    """Unpacking and counting is a hundred times as quick as parsing, so it comes first."""
    file.seek(0)
    stream = unpacked(file.read, MOST_BYTES)
    most_lines = MOST_ROWS * _MOST_LINES_FOR_A_ROW
    lines, has_quotes = 0, False
    while chunk := stream.read(CHUNK):
        lines += max(chunk.count(b"\n"), chunk.count(b"\r"))
        has_quotes = has_quotes or b'"' in chunk
        # Only JSON and quoted cells spread a row over several lines.
        if not has_quotes and lines > MOST_ROWS + ROWS_SEARCHED_FOR_HEADER:
            raise too_many_rows()
        if lines > most_lines:
            raise InvalidInputError(f"the file has over {most_lines:,} lines; import it in parts")
    file.seek(0)
