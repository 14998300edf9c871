"""Problems by name: public instances where a folder of them is given, otherwise generated ones."""

import csv
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

GENERATED = re.compile(r"(fleet|v2g|signed|paper|shipments)(\d+)")


@dataclass(frozen=True)
class Problem:
    name: str
    # Its .dec file lies beside it.
    model: Path
    best_known: float | None
    # How near the best value a plan must come.
    tolerance: float = 0.005


class Problems:
    def __init__(self, haggle: Path, scratch: Path, instances: Path | None, converter: Path | None) -> None:
        self.haggle, self.scratch, self.instances = haggle, scratch, instances or Path()
        self.converter = converter or self.instances / "tools" / "instances.py"
        lines = (instances / "cases.tsv").read_text().splitlines() if instances else []
        self.listed = {case["name"]: case for case in csv.DictReader(lines, delimiter="\t")}

    def has(self, name: str) -> bool:
        return name in self.listed or GENERATED.fullmatch(name) is not None

    def get(self, name: str) -> Problem:
        if name in self.listed:
            return self.convert(self.listed[name])
        if not (parts := GENERATED.fullmatch(name)):
            raise SystemExit(f"There is no case {name}; give --instances, or a name such as fleet500.")
        return Problem(
            name, self.write(name, [self.haggle, "generate", parts[1], "-n", parts[2], "--out"]), None
        )

    def convert(self, case: dict[str, str]) -> Problem:
        name, family, file = case["name"], case["family"], self.instances / case["source"]
        source = file if file.exists() else case["source"]
        model = (
            file if family == "file" else self.write(name, [sys.executable, self.converter, family, source])
        )
        best = float(case["best"]) if case["best"] else None
        return Problem(name, model, best, tolerance=0.01) if family == "uc" else Problem(name, model, best)

    def write(self, name: str, command: list[str | Path]) -> Path:
        model = self.scratch / f"{name}.mps"
        if not model.exists():
            subprocess.run([*command, self.scratch / name], check=True, stdout=subprocess.DEVNULL)
        return model
