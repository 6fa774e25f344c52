"""`rtsched compile`."""

from rtsched.cli.terminal import say
from rtsched.problem.errors import RunError


def compile() -> None:
    """Fill the compile cache, for an image or a shared install."""
    from rtsched.cli.progress import ProgressDisplay
    from rtsched.execution.driver import make_ready
    from rtsched.execution.pools.pool import InProcessPool
    from rtsched.search.algorithms import ALGORITHMS
    from rtsched.search.kernel_cache import cache_folder
    from rtsched.search.warm_up import OUTSIDE, is_compiled

    missing = [algorithm for algorithm in (*ALGORITHMS, OUTSIDE) if not is_compiled(algorithm)]
    with ProgressDisplay() as display:
        make_ready(InProcessPool(), *missing, progress=display)
    if not all(map(is_compiled, missing)):
        raise RunError(f"{cache_folder()}: cannot write the compiled code; set RTSCHED_CACHE_DIR to a folder")
    say(f"The compiled code is in {cache_folder()}")
