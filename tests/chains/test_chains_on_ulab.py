"""The same code on real ulab, in doubles and in float32, against NumPy's answers."""

import numpy as np
import pytest

from host_tools.machines.load import load_machine
from lib.chains.arms import ARMS, scara
from lib.chains.inverse import solve

SCRIPT = """
import json
from support import settings
from lib.chains.arms import ARMS, scara
from lib.chains.inverse import solve

answers = []
for name, joints, pose, numerical in DATA:
    chain = scara(settings()) if name == "scara" else ARMS[name]()
    try:
        found = solve(chain, pose, [value + 4 for value in joints], numerical)
        found = [(each.configuration, each.joints, bool(each.singular)) for each in found]
    except ValueError as error:
        found = type(error).__name__
    answers.append([chain.forward(joints).tolist(), chain.jacobian(joints).tolist(), found])
print(json.dumps(answers))
"""
CHAINS = {name: make() for name, make in ARMS.items()} | {"scara": scara(load_machine())}


def cases():
    generator = np.random.default_rng(0)
    for name, chain in CHAINS.items():
        low, high = np.clip([link.limits for link in chain.links], -170, 900).T
        samples = generator.uniform(low + 5, np.minimum(high, low + 340) - 5, (12, len(low)))
        for index, joints in enumerate(samples.tolist()):
            yield name, joints, chain.forward(joints).tolist(), index < 2
    for name, joints in (("puma560", [10, -30, 40, 20, 0, 10]), ("scara", [30, 0, 0, 0])):
        yield name, joints, CHAINS[name].forward(joints).round(3).tolist(), False
    for diagonal in ([1, 1, 1, 1], [1, 1, -1, 1], [1, 2, 1, 1]):
        yield "puma560", [0] * 6, np.diag(diagonal).tolist(), False


@pytest.mark.parametrize(("runtime", "tolerance"), [("wasm", 1e-6), ("unix-float32", 3e-3)])
def test_ulab_agrees_with_numpy(run_script, runtime, tolerance):
    data = list(cases())
    answers = run_script(runtime, SCRIPT, data)
    assert len(answers) == len(data)
    for (name, joints, pose, numerical), (forward, jacobian, found) in zip(data, answers):
        chain = CHAINS[name]
        assert abs(chain.forward(joints) - forward).max() < tolerance
        assert abs(chain.jacobian(joints) - jacobian).max() < tolerance
        try:
            expected = solve(chain, pose, np.add(joints, 4), numerical)
        except ValueError as error:
            assert found == type(error).__name__
            continue
        assert [(each.configuration, bool(each.singular)) for each in expected] == [
            (configuration, singular) for configuration, _, singular in found
        ]
        for ours, (_, theirs, _) in zip(expected, found):
            assert abs(chain.forward(theirs) - chain.forward(ours.joints)).max() < tolerance
