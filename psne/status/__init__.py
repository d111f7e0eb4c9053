"""What an experiment tells those who poll it."""

from .pages import cell_page, standing_page
from .report import status_of

__all__ = ["cell_page", "standing_page", "status_of"]
