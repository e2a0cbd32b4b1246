from typing import Annotated

from typer import Option

from lotwise.system.errors import InputError

_LAST_PORT = 65_535


def run(
    port: Annotated[int | None, Option(metavar="N", help="Default: 8731, or any free one if that is taken.")] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> int:
    """Open a page on this machine: drop your exports on it, and get the plan."""
    import webbrowser

    from lotwise.web.server import serve

    def announce(address: str) -> None:
        print(f"Lotwise is at {address}\nKeep this window open. Ctrl-C ends it, and removes its files.", flush=True)
        if not no_browser:
            webbrowser.open(address)

    if port is not None and not 0 <= port <= _LAST_PORT:
        raise InputError(f"--port is {port}, but must be 1 to {_LAST_PORT}, or 0 for any free one.")
    serve(port, announce)
    return 0
