"""The study's own parts, since its figures are only as good as they are."""

import json

import attacks
import federations
import leaf
import native
import numpy as np
import pytest
from rules import Rule, Submissions
from simulation import Simulation

MODELS = np.random.default_rng(0).normal(size=(5, 40))


def test_a_training_step_follows_the_gradient():
    rng = np.random.default_rng(1)
    network = native.Network((7, 19, 3))
    model = network.initial_model(rng)
    x, y = rng.normal(size=(native.BATCH, 7)), rng.integers(3, size=native.BATCH, dtype=np.int32)

    def loss(m):
        w1, b1, w2, b2 = np.split(m, np.cumsum([7 * 19, 19, 19 * 3]))
        scores = np.maximum(x @ w1.reshape(7, 19) + b1, 0) @ w2.reshape(19, 3) + b2
        return np.mean(np.log(np.exp(scores).sum(axis=1)) - scores[np.arange(len(y)), y])

    steps = 1e-6 * np.eye(len(model))
    gradient = np.array([loss(model + step) - loss(model - step) for step in steps]) / 2e-6
    trained = model.copy()
    network.train(trained, native.in_batches(x), y, 0.1)
    assert np.allclose(model - trained, 0.1 * gradient, atol=1e-6)


def test_min_max_and_min_sum_go_exactly_to_their_limits():
    distances = attacks.squared_distances(MODELS)
    assert np.square(MODELS - attacks.min_max(MODELS)).sum(axis=1).max() == pytest.approx(
        distances.max()
    )
    assert np.square(MODELS - attacks.min_sum(MODELS)).sum() == pytest.approx(
        distances.sum(axis=1).max()
    )


def test_the_librarys_rule_drops_an_outlier_and_averages_the_rest():
    updates = (10 + MODELS).astype(np.float32)
    updates[0] *= -1
    model, selected = Submissions(updates, 1).aggregate(Rule("weights", "static", "own"))
    assert selected.tolist() == [False, True, True, True, True]
    assert np.allclose(model, updates[1:].mean(axis=0), atol=1e-4)


def test_rules_run_together_as_they_do_alone():
    simulation = Simulation(federations.synthetic(1), 1, rounds=3)
    rules = [Rule("weights", "all", "own"), Rule("weights", "auto", "own"), Rule("deltas", "Krum")]
    together = simulation.run(attacks.Attack("statopt", 4), rules)
    for rule in rules:
        assert (
            simulation.run(attacks.Attack("statopt", 4), [rule])[str(rule)] == together[str(rule)]
        )


@pytest.mark.parametrize(
    ("sample", "features"),
    [([0.5] * 784, 196), ([1, 2.5], 2), (["1", "Mon", "NO_QUERY", "user", "so happy"], 512)],
)
def test_leaf_files_become_federations(tmp_path, sample, features):
    users = {f"u{i}": {"x": [sample] * 10, "y": [0, 4] * 5} for i in range(20)}
    (tmp_path / "all.json").write_text(json.dumps({"user_data": users}), encoding="utf-8-sig")
    sizes = leaf.federation(leaf.read(tmp_path), 1).sizes
    assert (sizes[0], sizes[-1]) == (features, 2)


def test_a_bad_leaf_file_is_named(tmp_path):
    (tmp_path / "a.json").write_text('{"user_data": {"u": {"x": [[1]], "y": []}}}')
    with pytest.raises(federations.DataError, match='a.json: user "u": 1 samples'):
        leaf.read(tmp_path)
