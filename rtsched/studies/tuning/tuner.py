"""Tuning: propose candidates, evaluate the best again, and test the winner on held-out instances."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from statistics import fmean
from typing import Any

import optuna

from rtsched.execution.pools.pool import Pool
from rtsched.execution.progress import ProgressCallback
from rtsched.planning.policies import OutsidePolicy
from rtsched.problem.instance import Instance
from rtsched.problem.objective import Score
from rtsched.search.algorithms.plugins import Plugin
from rtsched.search.settings import SearchSettings
from rtsched.studies.batch import run_each, solve_alone
from rtsched.studies.simulation.replay import replay_with_seed
from rtsched.studies.tuning.loss import loss
from rtsched.studies.tuning.ranges import Ranges, point_of, values_at
from rtsched.studies.tuning.result import HeldOutScores, TuningResult
from rtsched.studies.tuning.samples import Samples

FINALISTS = 3
"""The best of many noisy results is partly luck, so these run again on fresh seeds."""
REEVALUATION_SEEDS = 2

Values = dict[str, Any]


@dataclass
class Tuner:
    """Tunes on a ready pool, with Optuna's tree-structured Parzen estimator (Bergstra et al., 2011)."""

    settings: SearchSettings
    """With a time limit, and with every parameter at its starting value."""
    ranges: Ranges
    samples: Samples
    pool: Pool
    progress: ProgressCallback
    is_daily: bool = False
    """Whether the algorithm is an outside function that is tuned as a policy, on replays."""

    def tune(self, trials: int, test_seeds: int) -> TuningResult:
        training, held_out = self.samples
        passes = 1 + trials + min(FINALISTS, trials) * REEVALUATION_SEEDS
        self.progress.batch_began(passes * len(training) + 2 * test_seeds * len(held_out), self.pool.workers)

        references = [scores[0] for scores in self._run([{}], training, range(1))[0]]
        winner = self._reevaluate(self._explore(trials, references)[:FINALISTS], references)
        before, after = self._run([{}, winner], held_out, range(test_seeds))
        comparisons = [HeldOutScores(*scores) for scores in zip(held_out, before, after, strict=True)]
        return TuningResult(self.settings, winner, [instance.name for instance in training], comparisons)

    def _explore(self, trials: int, references: list[Score]) -> list[Values]:
        """Try candidates, and return them best first. All meet the same instances with the same seed."""
        study = self._new_study()
        training = self.samples.training
        losses: dict[int, list[float]] = defaultdict(list)
        candidates: dict[int, Values] = {}

        def calls() -> Iterator[tuple[tuple[int, int], tuple[Instance, SearchSettings]]]:
            for _ in range(trials):
                trial = study.ask(self.ranges)
                candidates[trial.number] = values = values_at(self.ranges, trial.params)
                for place, instance in enumerate(training):
                    yield (trial.number, place), (instance, self._with(values, 0))

        def tell(key: tuple[int, int], score: Score) -> None:
            number, place = key
            losses[number].append(loss(training[place].objective, score, references[place]))
            if len(losses[number]) == len(training):
                study.tell(number, fmean(losses[number]))

        run_each(self.pool, partial(_score, self.is_daily), calls(), tell, self.progress)
        return [candidates[number] for number in sorted(candidates, key=lambda number: fmean(losses[number]))]

    def _reevaluate(self, finalists: list[Values], references: list[Score]) -> Values:
        training = self.samples.training
        means = [
            fmean(
                loss(instance.objective, score, reference)
                for instance, reference, scores in zip(training, references, results, strict=True)
                for score in scores
            )
            for results in self._run(finalists, training, range(1, 1 + REEVALUATION_SEEDS))
        ]
        return finalists[means.index(min(means))]

    def _run(
        self, candidates: list[Values], instances: list[Instance], seeds: range
    ) -> list[list[list[Score]]]:
        """Scores by candidate, instance and seed. Candidates alternate, so all meet the same machine load."""
        places = range(len(instances))
        calls = (
            ((candidate, place, seed), (instances[place], self._with(candidates[candidate], seed)))
            for seed, place, candidate in product(seeds, places, range(len(candidates)))
        )
        scores: dict[tuple[int, int, int], Score] = {}
        run_each(self.pool, partial(_score, self.is_daily), calls, scores.__setitem__, self.progress)
        return [
            [[scores[candidate, place, seed] for seed in seeds] for place in places]
            for candidate in range(len(candidates))
        ]

    def _with(self, values: Values, seed_offset: int) -> SearchSettings:
        changes = {"parameters": self.settings.parameters | values, "seed": self.settings.seed + seed_offset}
        return self.settings.model_copy(update=changes)

    def _new_study(self) -> optuna.Study:
        """It tries the starting values first, so as to know of one good point."""
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        sampler = optuna.samplers.TPESampler(seed=self.settings.seed % 2**32, constant_liar=True)
        study = optuna.create_study(sampler=sampler)
        study.enqueue_trial(point_of(self.ranges, self.settings.parameters))
        return study


def _score(is_daily: bool, instance: Instance, settings: SearchSettings) -> Score:
    if is_daily:
        assert isinstance(settings.algorithm, Plugin)
        policy = OutsidePolicy.of(settings.algorithm, settings.parameters)
        return replay_with_seed(instance, policy, settings.seed).result.score
    return solve_alone(instance, settings).result.score
