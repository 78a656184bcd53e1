"""Looking labels up, one at a time and in bulk."""

import random

import pytest

from imin_core.graphs.labels import Labels


@pytest.mark.parametrize("seed", range(20))
def test_look_ups_agree_with_a_dictionary(seed):
    rng = random.Random(seed)
    texts = ["".join(rng.choices("a1 \0é😀", k=rng.randint(1, 4))) for _ in range(300)]
    labels = Labels.of(texts[: 5 * seed])
    nodes = {label: node for node, label in enumerate(labels)}
    texts += ["", "\udc80"]
    assert [labels.find(text) for text in texts] == [nodes.get(text) for text in texts]
    assert labels.find_all(texts).tolist() == [nodes.get(text, -1) for text in texts]
