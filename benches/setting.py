"""What every section is given."""

from dataclasses import dataclass
from pathlib import Path

from problems import Problem, Problems


@dataclass(frozen=True)
class Setting:
    haggle: Path
    disropt_python: Path | None
    problems: Problems
    cases: list[str] | None
    cap: float
    rounds: int
    crowd: int
    warm_gap: float

    def chosen(self, usual: list[str]) -> list[Problem]:
        """The cases asked for, or else those of `usual` that can be had."""
        names = self.cases or [name for name in usual if self.problems.has(name)]
        return [self.problems.get(name) for name in names]

    def solve_command(self, model: Path, *flags: object) -> list[object]:
        return [self.haggle, "solve", model, "--json", "--time-limit", self.cap, *flags]
