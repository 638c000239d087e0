"""A picture, or an animation, of a policy at work."""

import io
from pathlib import Path

from PIL import Image

from smallcell_baselines.playing.entrants import Entrant
from smallcell_baselines.playing.episode import play
from smallcell_baselines.policies.views import env_for
from smallcell_baselines.runs.run_folder import write_whole

FRAME_MS = 200
GIF_COLOURS = 96


def film(entrant: Entrant, seed: int, out: Path, n_slots: int | None, n_frames: int) -> None:
    """Write the last slot as a PNG, or up to `n_frames` evenly spaced slots as a GIF."""
    if out.suffix.lower() not in (".png", ".gif"):
        raise ValueError(f"{out} must end in .png or .gif")
    out.parent.mkdir(parents=True, exist_ok=True)
    env = env_for(entrant.policy, entrant.settings, render_mode="rgb_array")
    n_slots = env.max_cycles = n_slots or env.max_cycles
    n_frames = n_frames if out.suffix.lower() == ".gif" else 1
    shown = {-(-n_slots * frame // n_frames) for frame in range(1, n_frames + 1)}
    by_slot = {}

    def draw() -> None:
        if (slot := env.simulator.slot.item(0)) in shown:
            by_slot[slot] = Image.fromarray(env.render())

    env.simulator.after_slot = draw
    for _ in play(env, entrant.policy, seed):
        pass
    frames = list(by_slot.values())
    file = io.BytesIO()
    if out.suffix.lower() == ".png":
        frames[0].save(file, "PNG")
    else:
        # One palette for all frames keeps colours steady and the file small.
        palette = frames[-1].quantize(GIF_COLOURS, Image.Quantize.FASTOCTREE)
        first, *rest = (one.quantize(palette=palette, dither=Image.Dither.NONE) for one in frames)
        first.save(file, "GIF", save_all=True, append_images=rest, duration=FRAME_MS, loop=0)
    write_whole(out, file.getvalue())
