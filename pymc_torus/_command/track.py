"""``--track``: a file of fixes, read as if it had the columns that ``tracks`` adds."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from pymc_torus._data.table import Table
from pymc_torus._table.tracks import HEADING, MOVES, STEP, TURN, tracks

TRACK = "track"  # in a table's ``reading``: the names of its two coordinates, whether they are degrees, and units


def read_moves(load: Callable[..., Table], track: Mapping[str, Any], options: dict[str, Any]) -> Table:
    """``options`` are those of ``load``. Unless they name the angles, the turn is the only one."""
    angles, kept = [TURN] if options["columns"] is None else options["columns"], options["keep"] or []
    if STEP in angles or {HEADING, TURN} & {*kept}:
        raise ValueError(f"With --track, {TURN} and {HEADING} are angles, and {STEP} is for --linear.")
    own_angles, own_kept = ([name for name in names if name not in MOVES] for names in (angles, kept))
    keep = list(dict.fromkeys([*own_kept, track["x"], track["y"]]))
    table = load(**options | {"columns": own_angles, "keep": keep, "needs_angles": False})
    *_, x, y = table.kept if len(keep) == len(own_kept) + 2 else (track["x"], track["y"])
    moves = tracks(table.frame, x, y, track["lonlat"])
    chosen = [name for name in moves if name in [*angles, *kept] or name not in [*MOVES, x, y]]
    left_out = {f"the file's {name}" if name in MOVES else name: why for name, why in table.left_out.items()}
    left_out |= {name: "from the track" if name in MOVES else "a coordinate" for name in moves if name not in chosen}
    units = options["units"] or track.get("units", "radians")  # in which the answers are wanted
    return replace(
        table,
        frame=moves[chosen],
        units=table.units if own_angles else units,
        kept=tuple(name for name in chosen if name in (*table.kept, STEP)),
        left_out=left_out,
        reading=table.reading | {TRACK: {**track, "units": units}},
    )
