"""From runs to the study's table and plot."""

import re

import numpy as np
from attacks import ALL, NINE, PAPER
from federations import CLIENTS
from rules import RULES

SEEDS = (1, 2, 3)
ATTACKERS = (2, 4, 6, 8)
PLOTTED = (
    "weights FedAvg",
    "weights Median",
    "weights static own",
    "weights auto median",
    "deltas all clip",
    "deltas all median",
)


class Results:
    def __init__(self, runs, data_sets):
        self.runs, self.data_sets = runs, data_sets

    def accuracy(self, data, rule, attack, count, honest_from):
        runs = [self.runs[data, seed, attack, count][rule] for seed in SEEDS]
        return np.mean([run["accuracy"][honest_from:] for run in runs])

    def loss(self, data, rule, attack, count):
        """Against FedAvg with no attacker, on the same clients."""
        best = self.accuracy(data, "weights FedAvg", "none", 0, count)
        return best - self.accuracy(data, rule, attack, count, count)

    def losses(self, data, rule, attacks):
        return np.array([[self.loss(data, rule, a, count) for count in ATTACKERS] for a in attacks])

    def detection(self, rule, attacks):
        found = [
            run[rule]["detection"]
            for (_, _, attack, _), run in self.runs.items()
            if attack in attacks
        ]
        return None if None in found else np.mean(found)


def _cells(results, data, rule):
    worst = results.losses(data, rule, NINE).max(axis=1)
    return [
        f"{results.loss(data, rule, 'none', 0):.3f}",
        f"{results.losses(data, rule, PAPER).mean():.3f}",
        f"{worst.max():.2f} {NINE[worst.argmax()]}",
    ]


def table(results):
    head = ["Sends, select, norms"]
    for data in results.data_sets:
        head += [f"{data}: no attack", "mean of six", "worst of nine"]
    rows = [[*head, "Hard push", "Detection"], ["---"] * (len(head) + 2)]
    for rule in map(str, RULES):
        hard = max(results.losses(data, rule, ["hard-push"]).max() for data in results.data_sets)
        found = results.detection(rule, PAPER)
        cells = [cell for data in results.data_sets for cell in _cells(results, data, rule)]
        rows.append([rule, *cells, f"{hard:.2f}", "" if found is None else f"{found:.2f}"])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def plot(path, results):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 6), layout="constrained")
    panels = figure.subplots(len(results.data_sets), sharex=True, squeeze=False)[:, 0]
    width = 0.84 / len(PLOTTED)
    for panel, data in zip(panels, results.data_sets, strict=True):
        for k, rule in enumerate(PLOTTED):
            places = np.arange(len(ALL)) + (k - (len(PLOTTED) - 1) / 2) * width
            panel.bar(places, results.losses(data, rule, ALL).max(axis=1), width, label=rule)
        panel.axhline(0.15, color="grey", linestyle=":", linewidth=1)
        panel.set(title=data, xticks=range(len(ALL)), xticklabels=ALL)
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].legend(ncols=2, frameon=False, fontsize="small", loc="upper left")
    figure.supylabel(
        f"accuracy lost, at the worst of 10 to {100 * ATTACKERS[-1] // CLIENTS} % attackers",
        fontsize="medium",
    )
    figure.savefig(path, dpi=110)


def rewrite(page, results):
    page.write_text(re.sub(r"(?m)^\| Sends.*\n(\|.*\n)*", table(results), page.read_text()))
    plot(page.with_suffix(".png"), results)
