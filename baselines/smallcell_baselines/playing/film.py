"""A picture, or an animation, of a policy at work."""

import io
from pathlib import Path

from PIL import Image
from PIL.PngImagePlugin import PngInfo

from smallcell_baselines.playing.entrants import Entrant
from smallcell_baselines.playing.episode import play
from smallcell_baselines.playing.views import env_for
from smallcell_baselines.runs.files import MAKER, write_output

FRAME_MS = 200
GIF_COLOURS = 96


def film(entrant: Entrant, seed: int, out: Path, n_slots: int | None, n_frames: int) -> None:
    """Write the last slot as a PNG, or up to `n_frames` evenly spaced slots as a GIF."""
    if out.suffix.lower() not in (".png", ".gif"):
        raise ValueError(f"{out} must end in .png or .gif")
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
        (notes := PngInfo()).add_text("Software", MAKER)
        frames[0].save(file, "PNG", pnginfo=notes)
    else:
        # One palette for all frames keeps colours steady and the file small.
        palette = frames[-1].quantize(GIF_COLOURS, Image.Quantize.FASTOCTREE)
        first, *rest = (one.quantize(palette=palette, dither=Image.Dither.NONE) for one in frames)
        timing = {"duration": FRAME_MS, "loop": 0}
        first.save(file, "GIF", save_all=True, append_images=rest, comment=MAKER, **timing)
    write_output(out, file.getvalue())
