"""Store an interrupted run of the bundled example, as the test that this format always opens and resumes.

Usage: scripts/run python -m scripts.make_format_fixture
Run it once for each new format. A released format's folder is never made again.
"""

from contextlib import suppress
from pathlib import Path
from unittest import mock

from rtsched.cli.solve import EXAMPLE
from rtsched.formats.inputs import read_input
from rtsched.runs.progress import ProgressCallback, Record
from rtsched.runs.run import Interrupted, run
from rtsched.runs.settings import gather_settings
from rtsched.runs.store.layout import FORMAT_VERSION

OUT = Path(__file__).parents[1] / "tests" / "runs" / "store" / f"format-{FORMAT_VERSION}"


class Interrupter(ProgressCallback):
    def finished_step(self, record: Record) -> None:
        if (record.step.phase, record.step.number) == ("iteration", 2):
            raise KeyboardInterrupt


if __name__ == "__main__":
    settings = gather_settings({"iterations": 3, "polish": False, "workers": 1, "out": OUT})
    with suppress(Interrupted), mock.patch("socket.gethostname", return_value="host"):
        run(read_input(EXAMPLE), settings, Interrupter())
    (OUT / ".lock").unlink()
