"""Map labelling: name the towns of as many people as possible, with no two labels overlapping.

Each town may have its label at one of four corners. Labels that overlap are in conflict, so the
best map is the heaviest independent set. Give a file name, such as map.png, to draw it with
Matplotlib.
"""

import sys

import numpy as np

import mwc_gpu as mwc

TOWNS, WIDTH, HEIGHT = 400, 100, 50

random = np.random.default_rng(1)
places = random.random((TOWNS, 2)) * (WIDTH, HEIGHT)
people = (1000 * (1 + random.pareto(1.5, TOWNS))).astype(int)
syllables = ["ar", "bel", "dun", "el", "ford", "ham", "kir", "lo", "mor", "ney", "os", "wick"]
names = ["".join(random.choice(syllables, 2)).title() for _ in range(TOWNS)]

town = np.arange(TOWNS).repeat(4)
scale = 1 + 0.25 * np.log(people / 1000)
size = (np.array([(0.72 * len(name), 1.5) for name in names]) * scale[:, None])[town]
low = places[town] - size * np.tile([(0, 0), (0, 1), (1, 0), (1, 1)], (TOWNS, 1))
high = low + size
overlap = ((low[:, None] < high) & (high[:, None] > low)).all(axis=2)
conflicts = np.argwhere(overlap | (town[:, None] == town))

result = mwc.solve(mwc.Graph.from_edges(conflicts, people[town]), complement=True)
share = result.weight / people.sum()
summary = f"{len(result.vertices)} of {TOWNS} towns named, with {share:.1%} of the people"
print(f"{summary}: {result.status}")

if __name__ == "__main__" and len(sys.argv) > 1:
    from matplotlib.figure import Figure
    from matplotlib.patches import Rectangle

    figure = Figure(figsize=(11, 5.8), layout="constrained")
    axes = figure.subplots()
    named = np.isin(np.arange(TOWNS), town[list(result.vertices)])
    axes.scatter(*places.T, s=5 * scale**2, c=np.where(named, "#00798c", "#d1495b"), zorder=3)
    for label in result.vertices:
        axes.add_patch(Rectangle(low[label], *size[label], facecolor="#e3f1f3", edgecolor="white"))
        centre, points = low[label] + size[label] / 2, 7 * scale[town[label]]
        axes.text(*centre, names[town[label]], size=points, ha="center", va="center")
    axes.set(aspect="equal", title=f"{summary}; the others are red")
    axes.set_axis_off()
    figure.savefig(sys.argv[1], dpi=90)
