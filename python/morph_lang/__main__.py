"""The `morph` command."""

import signal
import sys

from . import _native


def main() -> None:
    """Runs the command given to this process, and exits with its code."""
    # The command handles Ctrl-C itself, and keeps what it has computed.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.command_line(sys.argv))


if __name__ == "__main__":
    main()
