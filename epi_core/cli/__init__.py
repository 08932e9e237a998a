"""The `epifit` command."""

import os
import sys
from collections.abc import Sequence

_DASHBOARD_FLAGS = ("--port", "--host", "--no-browser")


def main(arguments: Sequence[str] | None = None) -> int:
    # The matrices are tiny, and BLAS threads would only fight EpiFit's own for the cores.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a Windows code page has no β
    words = list(sys.argv[1:] if arguments is None else arguments)

    from epi_core.base import EpiFitError

    try:
        if not words or words[0].startswith(_DASHBOARD_FLAGS):
            from epi_core.cli.dashboard import start_dashboard

            return start_dashboard(words)
        from epi_core.cli.parser import build_parser

        options = build_parser().parse_args(words)
        options.run(options)
        sys.stdout.flush()
    except EpiFitError as error:
        print(f"epifit: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
