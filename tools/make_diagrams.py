"""Draw the two diagrams of docs/architecture.md."""

from pathlib import Path

FIGURES = Path(__file__).parents[1] / "docs" / "figures"
DRIVE, FILES, SCIENCE, BASE = "#dbe8f6", "#fbe9cf", "#dcefdc", "#ececec"

Box = tuple[str, str, str]  # its title, a line about it, and its colour

LAYERS: dict[str, list[Box]] = {
    "Use": [("cli", "the commands", DRIVE), ("model.py", "the Python interface", DRIVE)],
    "Drive": [("driver", "settings → plan → build → time loop → restart", DRIVE)],
    "Files, science": [
        ("io", "in and out", FILES),
        ("analysis", "plots", FILES),
        ("cores", "dynamics", SCIENCE),
        ("physics", "columns", SCIENCE),
        ("nudging", "to a host", SCIENCE),
        ("cases", "idealised", SCIENCE),
    ],
    "Describe": [("config", "what users write", BASE), ("atmosphere", "State, Process", BASE)],
    "Place": [("parallel", "tiles, halos, exact sums", BASE), ("grid", "cells and levels", BASE)],
    "Compute": [("kernels", "compiler, cache, vector lanes, threads", BASE)],
}
STEP: dict[str, list[Box]] = {
    "Core": [
        ("trajectories", "departure points", SCIENCE),
        ("explicit", "right sides", SCIENCE),
        ("implicit", "gravity waves", SCIENCE),
        ("diffusion", "and the sponge", SCIENCE),
        ("fixers", "air, tracers, energy", SCIENCE),
    ],
    "Processes": [
        ("physics", "the suite's schemes", SCIENCE),
        ("nudging", "towards the host", SCIENCE),
        ("forcing", "the user's functions", SCIENCE),
    ],
    "Records": [
        ("health", "has it blown up?", DRIVE),
        ("history", "sample, and write if due", FILES),
        ("restart", "checkpoint if due", FILES),
    ],
}


def diagram(rows: dict[str, list[Box]], in_order: bool) -> str:
    """Lay boxes out in rows, with arrows along each row if they act in order."""
    gap, parts = 22 if in_order else 8, []
    for row, (label, boxes) in enumerate(rows.items()):
        y, pitch = 8 + 60 * row, (700 + gap) / len(boxes)
        parts.append(f'<text x="62" y="{y + 30}" font-style="italic">{label}</text>')
        for place, (title, about, colour) in enumerate(boxes):
            x, width = round(124 + place * pitch), round(pitch - gap)
            parts += [
                f'<rect x="{x}" y="{y}" width="{width}" height="50" rx="6" fill="{colour}"/>',
                f'<text x="{x + width // 2}" y="{y + 21}" font-weight="bold">{title}</text>',
                f'<text x="{x + width // 2}" y="{y + 39}" font-size="12">{about}</text>',
            ]
            if in_order and place:
                parts.append(f'<text x="{x - gap // 2}" y="{y + 30}">→</text>')
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 832 {60 * len(rows) + 6}" '
        'font-family="sans-serif" font-size="14" text-anchor="middle">'
    )
    return "\n".join([head, '<rect width="100%" height="100%" fill="white"/>', *parts, "</svg>\n"])


if __name__ == "__main__":
    (FIGURES / "layers.svg").write_text(diagram(LAYERS, in_order=False))
    (FIGURES / "step.svg").write_text(diagram(STEP, in_order=True))
