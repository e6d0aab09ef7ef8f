"""Each `model` of the jupedsim adapter is the JuPedSim model of that name."""

import pytest

from crowds import ALARM, CORRIDOR, crowd, group, refusal, times_out
from driven import finals

#: For each model, a parameter that JuPedSim gives it.
OWN_PARAMETERS = {
    "collision_free_speed": "strength_neighbor_repulsion",
    "anticipation_velocity": "anticipation_time",
    "generalized_centrifugal_force": "a_v",
}
PLAN = CORRIDOR | {
    "rooms": {"hall": [0, 0, 6, 2]},
    "exits": {"out": [4.5, 0, 6, 2]},
    "people": {"p": group("hall", at=[[1, 0.7], [1.6, 1.1], [1, 1.4]], speed=1)},
}


def test_each_model_walks_in_its_own_way_and_the_first_is_the_default(metasync):
    def walk(**params):
        run = metasync.run(crowd(PLAN, [ALARM], "10s", **params))
        times = times_out(finals(run, "it"))
        assert len(times) == 3 and all(2 < time < 9 for time in times)
        return run.digest

    digests = [walk(model=name) for name in OWN_PARAMETERS]
    assert len(set(digests)) == 3
    assert walk() == digests[0]


@pytest.mark.parametrize("name", OWN_PARAMETERS)
def test_each_model_offers_its_own_parameters(metasync, name):
    misspelt = {OWN_PARAMETERS[name] + "x": 1}
    complaint = refusal(metasync, PLAN, [], "1s", model=name, model_params=misspelt)
    assert f'did you mean "{OWN_PARAMETERS[name]}"' in complaint
