"""A class list, as pasted from an e-mail, exported from a form or kept in a spreadsheet.

`text` and `workbook` make a table, `columns` finds what each column holds, `rows` which rows are
learners, and `preview` puts them together.
"""

from .limits import MAX_DETAIL_LENGTH as MAX_DETAIL_LENGTH
from .limits import MAX_LEARNERS as MAX_LEARNERS
from .limits import MAX_NAME_LENGTH as MAX_NAME_LENGTH
from .limits import MAX_ROSTER_BYTES as MAX_ROSTER_BYTES
from .limits import require_room as require_room
from .preview import RosterColumn as RosterColumn
from .preview import RosterPreview as RosterPreview
from .preview import parse_roster as parse_roster
from .preview import preview_roster as preview_roster
from .preview import read_learners as read_learners
from .preview import read_roster as read_roster
