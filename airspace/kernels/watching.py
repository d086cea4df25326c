"""The true encounters of a short time, for a script that steps a run. Others need not load it."""

from airspace.compiling import kernel
from airspace.kernels.searching import walk
from airspace.kernels.steps.memory import table_at
from airspace.kernels.tables import PIECE_COLUMNS, PIECES, ROWS_AT, Table


@kernel
def among_few(
    dossiers: Table, since: float, until: float, radius: float, height: float, found: Table
) -> int:
    """The encounters of all pairs of some flights. For a few, boxes cost more than they save."""
    count = 0
    for i in range(len(dossiers)):
        first = table_at(int(dossiers[i, ROWS_AT]), int(dossiers[i, PIECES]), PIECE_COLUMNS)
        for j in range(i + 1, len(dossiers)):
            second = table_at(int(dossiers[j, ROWS_AT]), int(dossiers[j, PIECES]), PIECE_COLUMNS)
            count = walk(first, second, (i, j), since, until, radius, height, found, count)
    return count
