"""Notes on results and warnings about data, as records that become text only at the edge."""

from pathcat.notes.records import Note, Notes, Severity, note, of_kind
from pathcat.notes.warning import collecting, keep, warn
from pathcat.notes.wording import worded
