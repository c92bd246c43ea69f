"""SBML in and out, beside libRoadRunner.

With a folder as its argument, such as the SBML Test Suite's cases/semantic or one of BioModels
files, it judges those instead.
"""

import os
import sys
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from benchmarks.sbml.comparisons import AGREES, exported, imported, suite_case
from benchmarks.sbml.documents import document
from benchmarks.sbml.generated import generated
from ecoepi.catalog import all_ids, load
from ecoepi.errors import InputError
from ecoepi.formats.sbml import decode_xml

MODELS = round(40 * float(os.environ.get("ECOEPI_CASES", 1)))
LONGEST = 100.0  # short enough that chaos does not part two accurate runs


def published(path: Path) -> str:
    try:
        return imported(decode_xml(path.read_bytes()), np.linspace(0, LONGEST, 38))
    except InputError as error:
        return f"refused: {error}"


def report(title: str, results: Mapping[str, str]) -> None:
    print(f"\n{title}: {list(results.values()).count(AGREES)} of {len(results)} agree")
    for name, result in results.items():
        if result != AGREES:
            print(f"  {name}: {result}")


for folder in map(Path, sys.argv[1:]):
    if cases := sorted(path.parent for path in folder.glob("*/*results.csv")):
        report(f"Cases in {folder.name}", {case.name: suite_case(case) for case in cases})
    else:
        report(
            f"Files in {folder.name}", {p.name: published(p) for p in sorted(folder.glob("*.xml"))}
        )
if not sys.argv[1:]:
    models = {name: load(name) for name in all_ids()}
    report("Exports", {n: exported(m, min(m.horizon, LONGEST)) for n, m in models.items()})
    times = np.linspace(0, 4, 17)
    documents = {f"seed {seed}": document(generated(seed)) for seed in range(MODELS)}
    report("Generated files", {name: imported(xml, times) for name, xml in documents.items()})
