"""The operator, as someone at the console."""

import sys
from collections.abc import Sequence

from harness.journal.background import wait_until_shown
from instruments.errors import BenchFault
from instruments.roles import Action


class ConsoleOperator:
    def perform(self, actions: Sequence[Action]) -> None:
        lines = ["\a" * sys.stderr.isatty(), "The bench needs you. The FM generators are off."]
        lines += [f"  {number}. {action.text}" for number, action in enumerate(actions, 1)]
        print("\n".join(lines), file=sys.stderr, flush=True)
        wait_until_shown()
        _discard_typed_ahead()
        print("Press Enter when all of it is done: ", end="", file=sys.stderr, flush=True)
        try:
            input()
        except EOFError:
            raise BenchFault("This bench needs an operator, and the input is closed.") from None


def _discard_typed_ahead() -> None:
    """An Enter pressed hours ago, or at a paused terminal, must not answer this call."""
    if not sys.stdin or not sys.stdin.isatty():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)
