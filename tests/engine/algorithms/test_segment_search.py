import numpy as np
import pytest

import paretod
from paretod.algorithms import ALGORITHMS, AlgorithmConfig
from paretod.extending import with_segment_search
from paretod.operators import segments
from paretod.population.scaling import extent
from paretod.rng import rng_state_of
from paretod.search import ProblemInfo, Task
from paretod.space.encoding import Encoding
from tests.measures import igd

# Figure 1 of Li et al. 2014 has 6 segments, and one more at each end. Here each is 1 long, and p lies in the 2nd.
FRONT, P = np.array([[1.0], [7.0]]), np.full((4000, 1), 2.25)
SQUARE = Encoding.of_reals(np.zeros(2), np.ones(2))


def jump(x=P, front=FRONT, **options):
    settings = {"segments": 6, "rate": 0.5, "micro": 0.0, "relaxation": 1} | options
    return segments.segment_jump(x, *extent(front), **settings, rng=rng_state_of(np.random.default_rng(0)))


@pytest.mark.parametrize(("relaxation", "landings"), [(1, range(8)), (0, range(1, 7)), (2, range(-1, 9))])
def test_a_macro_jump_keeps_its_place_within_any_segment(relaxation, landings):
    assert np.unique(jump(relaxation=relaxation)).tolist() == [segment + 0.25 for segment in landings]


def test_a_micro_jump_stays_within_one_length():
    assert np.percentile(jump(micro=1.0), [0, 50, 100]) == pytest.approx([1.25, 2.25, 3.25], abs=0.05)


def test_a_design_has_one_target_segment_and_at_least_one_variable_jumps():
    x, front = np.tile(P, 5), np.tile(FRONT, 5)
    assert (np.ptp(jump(x, front, rate=1.0), axis=1) == 0).all()
    assert ((jump(x, front, rate=0.0, micro=1.0) != x).sum(axis=1) == 1).all()
    assert (jump(front=np.array([[2.25], [2.25]])) == P).all()


def test_the_rivals():
    generator = np.random.default_rng(0)
    assert segments.opposite(P, FRONT)[0] == 5.75
    steps = (segments.muehlenbein(P, FRONT, generator) - P) / 0.6
    assert (steps == 0).mean() == pytest.approx((15 / 16) ** 16, abs=0.02)
    assert np.abs(steps).mean() == pytest.approx(2 / 16, abs=0.015)
    encoding = Encoding.of_reals(np.zeros(2), np.array([1.0, 100.0]))
    jumped = segments.jumping_gene(np.tile([0.25, 50], (500, 1)), np.array([[0.75, 75]]), encoding, generator)
    assert set((jumped / encoding.upper).ravel()) == {0.25, 0.5, 0.75}


def test_algorithm_1_jumps_once_the_front_overflows_and_drops_what_a_parent_dominates():
    options = {"population": 4, "operator": "opposition"}
    algorithm = AlgorithmConfig.resolve("nsga2-sbs", options, ProblemInfo()).start(Task(SQUARE, 2), 1)

    def generation(f):
        tickets, x = algorithm.propose(algorithm.ready())
        algorithm.observe(tickets, np.array(f, float), np.zeros(len(f)))
        return x

    first = generation([[0, 9], [3, 6], [6, 3], [9, 0]])
    second = generation([[3.1, 5.9], [6.1, 2.9], [9, 9], [9, 9]])
    front = np.concatenate([first, second[:2]])
    dropped = [x for x in front if not (algorithm.population.x == x).all(axis=1).any()]
    third = generation([[8, 8], [0, 0], [9, 9], [9, 9]])
    assert third[:2] == pytest.approx(front.min(axis=0) + front.max(axis=0) - np.array(dropped))
    assert algorithm.ready() == 1  # in place of the first jump; dominated children of the host still count


def test_any_generational_host_takes_it():
    host = with_segment_search(ALGORITHMS["nsga3-ep"])
    algorithm = host(Task(SQUARE, 2), host.options_type(population=10), np.random.default_rng(0))
    for _ in range(20):
        tickets, x = algorithm.propose(algorithm.ready())
        algorithm.observe(tickets, np.column_stack([x[:, 0], 1 - x[:, 0]]), np.zeros(len(x)))
    assert not np.isnan(algorithm.brood[:, -1]).any()
    assert len(algorithm.brood) > 0


@pytest.mark.parametrize("host", ["nsga2", "spea2", "sms-emoa"])
def test_it_solves_dtlz6_where_its_host_does_not(host):
    problem = paretod.problem("dtlz6")

    def median(name):
        return np.median(
            [igd(problem, paretod.minimize(problem, name, evaluations=30_000, seed=s).f) for s in range(3)]
        )

    assert median(f"{host}-sbs") < 0.02
    assert median(host) > (0.04 if host == "sms-emoa" else 0.3)  # the paper has 0.018 and 0.65
