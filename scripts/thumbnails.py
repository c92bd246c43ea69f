"""Draw the library's small pictures: python -m scripts.thumbnails

Each is the model's opening run: its portrait if it cycles or is chaotic, else its time series.
"""

import numpy as np

from ecoepi.catalog.shelf import built_in, picture_file
from ecoepi.figures.palette import DARK, LIGHT, colours
from ecoepi.numerics.arrays import Array
from ecoepi.numerics.polylines import points_needed
from ecoepi.web.scene import Findings, Scene
from ecoepi.web.views.explore.axes import chosen_axes
from ecoepi.web.views.explore.time_series import panels_of

WIDTH, HEIGHT, MARGIN = 160, 90, 6
ORBIT = "#8073e0"  # between the accents of the light theme and the dark one
_DEVIATION = 0.3  # of a line from its curve, in the picture's units
_GAP = 0.2  # between panels, as a share of one
_MOST_POINTS = 330  # of an orbit
_OBLIQUE = np.array([[0.8, 0.18], [0.0, 0.8], [0.55, -0.3]])  # across, up and depth, on paper


def lines_of(model_id: str) -> list[tuple[str, Array]]:
    """The colour of each line, and its points in a unit square."""
    findings = Findings(Scene.from_json({"model": model_id}))
    model, samples = findings.scene.model, findings.samples
    if findings.outcome.fate in ("cycle", "chaos") and model.system.is_autonomous:
        columns = chosen_axes(findings.scene)
        path = _filling(samples.states[:, columns])
        return [(ORBIT, _filling(path @ _OBLIQUE) if len(columns) == 3 else path)]
    times, lines = samples.times / samples.times[-1], []
    panels = [list(group) for group in panels_of(findings).groups]
    for place, panel in enumerate(reversed(panels)):
        heights = samples.states[:, panel] / samples.states[:, panel].max()
        heights = (heights + place * (1 + _GAP)) / (len(panels) * (1 + _GAP) - _GAP)
        for column, values in zip(panel, heights.T, strict=True):
            tint = colours(model)[model.variable_names[column]]
            lines.append((_for_both_themes(tint[6:-1]), np.column_stack([times, values])))
    return lines


def _for_both_themes(name: str) -> str:
    light, dark = (bytes.fromhex(theme[name][1:]) for theme in (LIGHT, DARK))
    return "#" + bytes((a + b) // 2 for a, b in zip(light, dark, strict=True)).hex()


def _filling(points: Array) -> Array:
    return (points - points.min(axis=0)) / np.ptp(points, axis=0)


def picture(model_id: str) -> str:
    paths = []
    for colour, line in lines_of(model_id):
        points = (MARGIN, HEIGHT - MARGIN) + line * (WIDTH - 2 * MARGIN, 2 * MARGIN - HEIGHT)
        points = points[points_needed(np.ascontiguousarray(points.T), _DEVIATION)][:_MOST_POINTS]
        length = np.hypot(*np.diff(points, axis=0).T).sum()
        width = np.clip(60 / np.sqrt(length), 0.9, 2.5)
        # In whole halves of a unit, and each from the last, which is shortest to write.
        first, *steps = np.diff(np.rint(2 * points).astype(int), axis=0, prepend=0).tolist()
        moves = " ".join(f"{x} {y}" for x, y in steps).replace(" -", "-")
        paths.append(
            f'<path stroke="{colour}" stroke-width="{2 * width:.1f}" '
            f'd="M{first[0]} {first[1]}l{moves}"/>\n'
        )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}">\n'
        '<g transform="scale(.5)" fill="none" stroke-linecap="round" stroke-linejoin="round">\n'
        f"{''.join(paths)}</g>\n</svg>\n"
    )


if __name__ == "__main__":
    for entry in built_in():
        picture_file(entry.id).write_text(picture(entry.id), encoding="utf-8", newline="\n")
