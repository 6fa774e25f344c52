"""Running searches on workers, and storing what they find.

`run.py` takes one run from input to result. It has `driver.py` feed a search's tasks through `task_loop.py`
to a pool of workers (`pools/`), while `recorder.py` keeps its folder (`store/`) up to date.
"""
