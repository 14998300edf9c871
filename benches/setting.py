"""What every section is given."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import central
from measure import Measured, measure
from problems import Problem, Problems
from rival import Rival
from table import Table

# A run this short varies by a third with what else the machine does, so it is repeated.
BRIEF_SECONDS, BRIEF_RUNS = 2, 5
REPEATS = f"Where haggle takes under {BRIEF_SECONDS} s, the middle one of {BRIEF_RUNS} runs is shown."


@dataclass(frozen=True)
class Setting:
    haggle: Path
    # Keeps what outlasts one run of the benchmark.
    tools: Path
    problems: Problems
    highs: Rival
    cases: list[str] | None
    seeds: range
    cap: float
    rounds: int
    crowd: int
    warm_gap: float

    def fill(self, table: Table, usual: list[str], add_rows: Callable[[Problem], None]) -> None:
        """For the cases asked for, or else those of `usual` that can be had."""
        for name in self.cases or usual:
            if self.cases or self.problems.has(name):
                with table.trying(name):
                    add_rows(self.problems.get(name))
            else:
                print(f"  {name} is left out, since --instances lacks its file", file=sys.stderr)

    def solve(
        self,
        model: Path,
        *flags: object,
        is_enough: Callable[[str], bool] = lambda _: False,
        worker_word: str | None = None,
    ) -> Measured:
        """The whole `haggle solve` command, for at most `cap` seconds."""
        command = [self.haggle, "solve", model, "--json", "--time-limit", self.cap, *flags]
        return measure(command, self.cap, is_enough, worker_word)

    def typical(
        self, problem: Problem, *flags: object, is_enough: Callable[[str], bool] = lambda _: False
    ) -> tuple[Measured, float | None]:
        """The run of median time, and the objective of its verified plan."""

        def attempt() -> tuple[Measured, float | None]:
            run = self.solve(problem.model, *flags, "--solution", self.plan, is_enough=is_enough)
            return run, self.verified(problem, run)

        runs = [attempt()]
        if runs[0][0].seconds < BRIEF_SECONDS:
            runs += [attempt() for _ in range(BRIEF_RUNS - 1)]
        return sorted(runs, key=lambda pair: pair[0].seconds)[len(runs) // 2]

    @property
    def plan(self) -> Path:
        return self.problems.scratch / "plan.sol"

    def verified(self, problem: Problem, run: Measured) -> float | None:
        """The objective of the plan that `run` wrote to `self.plan`, if it found one."""
        if run.result["objective"] is None:
            return None
        return central.verified_objective(central.load(problem.model), self.plan)
