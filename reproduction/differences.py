"""Sensitivities of the conservativeness level by central differences, as the paper checks them."""

import numpy as np

from hybriduq.analyses.reliability.conservativeness import Conservativeness
from hybriduq.common.arrays import Tree
from hybriduq.doe.sobol import sobol_normal
from hybriduq.study.load import Study
from hybriduq.variables.auxiliary import outer_law, with_auxiliaries
from hybriduq.variables.kinds import Random

INNER, INNER_SETS = 2048, 32
STEP = 0.1  # Standard deviations.


def finite_differences(study: Study, outer: int) -> Tree:
    """`slopes` by output, and each input's standard deviation. All shifts share their samples."""
    analysis, evaluate = study.problem.analyses["conservativeness"], study.models["high"].evaluate
    assert isinstance(analysis, Conservativeness) and evaluate is not None
    space, (limit, sign) = with_auxiliaries(study.problem.space), analysis.side
    scores = sobol_normal(outer, len(space.parameters), 0).T
    thetas = np.column_stack([outer_law(p).at(own) for p, own in zip(space.parameters, scores)])
    size = len(space.names)
    sets = sobol_normal(INNER * INNER_SETS, size, 1).reshape(INNER_SETS, INNER, size)
    stds = space.physical(sets[0], np.median(thetas, axis=0)).std(axis=0)
    shifts = STEP * np.vstack([np.diag(stds), -np.diag(stds)])
    met = {output: np.zeros(2 * size) for output in study.problem.outputs}
    for m, theta in enumerate(thetas):
        columns = [
            variable.law(theta[own]).roughly_at(draws)
            for variable, own, draws in zip(space.variables, space.slices, sets[m % INNER_SETS].T)
            if isinstance(variable, Random)
        ]
        outputs = evaluate((np.column_stack(columns) + shifts[:, None]).reshape(-1, size))
        for output, counts in met.items():
            failing = (sign * (outputs[output] - limit) < 0).reshape(2 * size, INNER)
            counts += failing.mean(axis=1) <= analysis.target
    slopes = {name: (n[:size] - n[size:]) / outer / (2 * STEP * stds) for name, n in met.items()}
    return {"slopes": slopes, "stds": stds}
