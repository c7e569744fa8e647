"""How the reader speaks: its options as both kinds of user spell them, lists of names, and warnings."""

import inspect
import warnings
from collections.abc import Sequence
from pathlib import Path

COLUMNS = "columns= (--columns)"
COUNTS = "counts= (--counts)"
DATE_FORMAT = "date_format= (--date-format)"
ENCODING = "encoding= (--encoding)"
KEEP = "keep= (--keep)"
KEEP_CALMS = "keep_calms=True (--keep-calms)"
LANGUAGE = "language= (--language)"
MEMBER = "member= (--member)"
NA_VALUES = "na_values= (--na-values)"
SERIES = "series= (--series)"
STEP = "step= (--step)"
TIMEZONE = "timezone= (--timezone)"
TURN_OPTION = "turn= (--turn)"
UNITS = 'units="degrees", "radians" or "hours" (--units)'
UV = "uv= (--uv)"
VECTORS = 'vectors="from" or "towards" (--vectors)'

# A message stays on one line of a readable length.
MAX_LISTED = 20
MAX_QUOTED = 40


def listing(names: Sequence[str]) -> str:
    more = ", …" if len(names) > MAX_LISTED else ""
    return ", ".join(repr(name[:MAX_QUOTED]) for name in names[:MAX_LISTED]) + more


def warn(message: str) -> None:
    """Warn at the line of the user's code that called into this folder."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(Path(__file__).parent):
        frame = frame.f_back
        level += 1
    warnings.warn(message, UserWarning, stacklevel=level)
