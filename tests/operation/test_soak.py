from soak import soak


def test_a_short_soak():
    outcome = soak(2000, seed=1)
    assert not outcome.faults
    assert outcome.miscount < 1  # the command lies between two steps
    assert outcome.slip < 4  # microsteps; friction holds a rotor that far off, and a slip is 64
    assert all(outcome.counts[kind] for kind in ("ok", "error", "holds", "overrides", "resets"))
