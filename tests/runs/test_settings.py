import pytest

from rtsched.execution.settings import gather_settings
from rtsched.problem.errors import InputError


def test_flags_win_over_the_file_and_only_the_chosen_table_counts(tmp_path):
    config = tmp_path / "a.toml"
    config.write_text("seed = 5\niterations = 9\n[vega-sa]\nsteps = 3\n[vega-grasp]\nsteps = 4\n", "utf-16")
    settings = gather_settings({"seed": 0, "iterations": None, "algorithm": "vega-sa"}, config)
    assert (settings.seed, settings.iterations, settings.parameters) == (0, 9, {"steps": 3})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = 1\ntime-limit = 3", ":2: time-limit: unknown setting; did you mean time_limit?"),
        ("\nseed = 'one'", ":2: seed: should be a valid integer"),
        ("iterations = true", ":1: iterations: should be a number, not true"),
        ("time_limit = nan", ":1: time_limit: should be a finite number"),
        ("weights = [1, 0]", ":1: weights[2]: should be greater than or equal to 1"),
        ("algorithm = 'best'", ":1: algorithm: unknown algorithm 'best'"),
        ("[vega-sa]\n\nstep = 1", ":3: vega-sa.step: unknown setting; did you mean steps?"),
        ("grasp = 3", ":1: grasp: must be a table"),
        ("seed = 1\nseed 2", ":2: not valid TOML"),
    ],
)
def test_a_bad_setting_is_named_with_its_line(tmp_path, text, message):
    config = tmp_path / "a.toml"
    config.write_text(text)
    with pytest.raises(InputError) as raised:
        gather_settings({}, config)
    assert str(raised.value).startswith(f"{config}{message}")
