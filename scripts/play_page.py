"""Do what a page of the manual tells its reader to do, in the current folder, and print the page anew.

Usage: python scripts/play_page.py PAGE

An `sh` block is typed into a shell, and the `python` blocks share one session. A block after "Save this as
`NAME`" is saved. A `text` block is replaced with what the block before it printed on standard output.
"""

import io
import os
import re
import subprocess
import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

BLOCK = re.compile(
    r"(?:[Ss]ave this as `(?P<file>[^`]+)`[^\n]*\n\n)?```(?P<language>\w*)\n(?P<body>.*?)```", re.DOTALL
)


class Reader:
    """Follows a page's blocks in order, and stops at the first that fails."""

    def __init__(self) -> None:
        self._session: dict[str, Any] = {"__name__": "__main__"}
        self._printed = ""

    def follow(self, block: re.Match[str]) -> str:
        """Act on a block, and return it as it should stand in the page."""
        body = block["body"]
        if block["file"]:
            Path(block["file"]).write_text(body)
        elif block["language"] == "sh":
            self._printed = _type_in(body)
        elif block["language"] == "python":
            with redirect_stdout(io.StringIO()) as printed:
                exec(body, self._session)
            self._printed = printed.getvalue()
        elif block["language"] == "text" and self._printed:
            return f"```text\n{self._printed}```"
        else:
            sys.exit(f"error: this block is neither a step nor a step's output:\n{block[0]}")
        return block[0]


def _type_in(commands: str) -> str:
    """Run commands, and follow them to the folder in which they end."""
    with tempfile.NamedTemporaryFile("r") as last_folder:
        shell = ["sh", "-ec", f'{commands}pwd >"$0"', last_folder.name]
        printed = subprocess.check_output(shell, text=True)
        os.chdir(last_folder.read().rstrip("\n"))
    return printed


if __name__ == "__main__":
    print(BLOCK.sub(Reader().follow, Path(sys.argv[1]).read_text()), end="")
