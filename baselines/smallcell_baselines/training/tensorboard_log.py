"""A training run's figures, for `tensorboard --logdir FOLDER`."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path


@contextmanager
def tensorboard_log(
    folder: Path, next_step: int, is_wanted: bool
) -> Iterator[Callable[[int, Mapping[str, float]], None]]:
    """Yields a function of the step and the figures. What was logged from `next_step` on goes."""
    if not is_wanted or find_spec("tensorboard") is None:
        if is_wanted:
            warnings.warn("tensorboard is not installed, so no log is written for it", stacklevel=1)
        yield lambda step, figures: None
        return
    from torch.utils.tensorboard import SummaryWriter

    with SummaryWriter(str(folder / "tensorboard"), purge_step=next_step) as writer:

        def log(step: int, figures: Mapping[str, float]) -> None:
            for name, value in figures.items():
                writer.add_scalar(f"training/{name}", value, step)

        yield log
