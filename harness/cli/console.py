"""The terminal. Users' text prints as it is, with no markup, and cannot send it commands."""

import os
import re
from collections.abc import Iterator

from rich.console import Console, ConsoleOptions, RenderableType
from rich.segment import Segment

# Control codes but tab and newline, and the marks that reverse the text after them.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class _Terminal(Console):
    def render(
        self, renderable: RenderableType, options: ConsoleOptions | None = None
    ) -> Iterator[Segment]:
        """All that is printed passes here, before our own colours become escape codes."""
        for segment in super().render(renderable, options):
            if segment.control:
                yield segment
            else:
                yield Segment(_CONTROL.sub(_spelt_out, segment.text), segment.style)

    def on_broken_pipe(self) -> None:
        """The work goes on when its reader has gone, and the exit status stays its own."""
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())
        self.wanted_only = True


def _spelt_out(code: re.Match[str]) -> str:
    return ascii(code[0]).strip("'")


out = _Terminal(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = _Terminal(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)
