"""The invented data and the configs that come with rtsched."""

from pathlib import Path

EXAMPLE = Path(__file__).with_name("example.rad")


def sample_files() -> dict[str, bytes]:
    """What `rtsched init` writes, by path: a department, the example as `week.rad`, and the configs."""
    configs = EXAMPLE.with_name("configs")  # A wheel has them here, and a checkout beside the package.
    if not configs.is_dir():
        configs = EXAMPLE.parents[2] / "configs"
    department = [configs / "clinic" / "clinic.toml", *sorted(configs.glob("clinic/*.csv"))]
    paths = {path.name: path for path in department} | {"week.rad": EXAMPLE}
    paths |= {f"configs/{path.name}": path for path in sorted(configs.glob("*.toml"))}
    return {name: path.read_bytes() for name, path in paths.items()}
