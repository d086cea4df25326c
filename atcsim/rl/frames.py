"""An episode's present moment as an image."""

from collections.abc import Collection
from functools import partial

import numpy as np
from numpy.typing import NDArray

from atcsim.rl.episodes import Episode

METADATA = {"render_modes": ["rgb_array"], "render_fps": 10}


def checked_mode(render_mode: str | None) -> str | None:
    if render_mode not in (None, "rgb_array"):
        raise ValueError(
            f"render_mode must be 'rgb_array' or None, not {render_mode!r}; "
            "to watch an episode, write a report of its result()"
        )
    return render_mode


def frame(episode: Episode, chosen: Collection[str]) -> NDArray[np.uint8]:
    """The belief of all sectors, 640 pixels square."""
    # Training should not wait for Matplotlib.
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    from simulator.output.style import styled_figure
    from simulator.plots.basemap import extent_around
    from simulator.plots.scope import draw_picture

    world = episode.world
    extent = extent_around([flight.planned for flight in world.flights], world.minima.horizontal_nm)
    draw = partial(
        draw_picture, episode.overview, chosen=chosen, extent=extent, slabs=world.airspace.slabs
    )
    figure = styled_figure(draw)
    figure.set_dpi(100)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    return np.array(np.asarray(canvas.buffer_rgba())[..., :3])  # type: ignore[no-untyped-call]
