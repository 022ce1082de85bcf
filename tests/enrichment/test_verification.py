import numpy as np
from spaces import interval, kriging_of, normal, space_of

from hybriduq.common import Runs
from hybriduq.enrichment.verification import midpoint_twins


def test_a_faint_input_alone_is_moved_to_its_middle_once():
    space = space_of(x=normal(), faint=interval(2, 4), strong=interval(2, 4))
    rng = np.random.default_rng(0)
    points = np.column_stack([rng.standard_normal(24), rng.choice([2.0, 4.0], (24, 2))])
    model = kriging_of(space, points, points @ [1, 0, 1] + 0.1 * rng.standard_normal(24))

    def twins(inputs):
        runs = Runs(inputs, {}, np.zeros(len(inputs), bool), np.zeros(len(inputs)))
        return midpoint_twins(space, model, runs, [1, 2], [0, 1, 2])

    (twin,) = twins(points)
    assert twin[1] == 3 and twin[[0, 2]].tolist() in points[:, [0, 2]].tolist()
    assert not len(twins(np.vstack([points, twin])))
