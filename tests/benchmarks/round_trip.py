"""Whole commands, beside the same commands of an earlier commit.

Run: python -m tests.benchmarks.round_trip [ROW ...] [--baseline COMMIT] [--repeats N]
"""

import argparse
import itertools
import json
import shutil
import tempfile
from pathlib import Path

from tests.benchmarks import models
from tests.benchmarks.measure import ROOT, Failed, Version

BASELINE = "b71615b"  # release 0.1.0
TREATMENT, AUDITED = "model.xlsx", "audited.xlsx"
WHOLE_WORKBOOK = (
    "import formulas, sys; formulas.ExcelModel().loads(sys.argv[1]).finish().calculate()"
)
# Today's imitation of Excel, under whichever xlcrc is first on the path.
COUNT_CALLS = """
import json, pathlib, sys, types
sys.path.append(sys.argv[1])
support = sys.modules["tests.support"] = types.ModuleType("support")  # the real one needs today's
support.__path__, support.survival = [f"{sys.argv[1]}/tests/support"], dict
from tests.support.fake_excel.counting import calls_of_run
pathlib.Path("calls.json").write_text(json.dumps(calls_of_run(*json.loads(sys.argv[2]))))
"""

# Each version runs its own treatment model, and checks the workbooks that it wrote itself.
COMMANDS = {
    "help": lambda version: version.xlcrc("--help"),
    "run": lambda version: version.fresh("run", TREATMENT),
    "run-again": lambda version: version.xlcrc("run", TREATMENT, "-o", version.results(TREATMENT)),
    "check": lambda version: version.xlcrc("check", version.results(TREATMENT)),
    "audit": lambda version: version.fresh("audit", AUDITED),
    "weekly-run": lambda version: version.fresh("run", "weekly"),
    "weekly-check": lambda version: version.xlcrc("check", version.results("weekly")),
    "expressions": lambda version: version.xlcrc("run", "expressions", "--json"),
    "tunnel-run": lambda version: version.fresh("run", "tunnel"),
    "tunnel-check": lambda version: version.xlcrc("check", version.results("tunnel")),
    "demo": lambda version: version.xlcrc(
        "demo", "--force"
    ),  # which does more than it did in 0.1.0
}
ROWS = [*COMMANDS, "whole-workbook", "buttons"]


def with_models(version):
    version.xlcrc("new", "treatment", TREATMENT)  # this also brings the libraries into memory
    shutil.copy(version.folder / TREATMENT, version.folder / AUDITED)
    models.weekly(version.folder / "weekly")
    models.expression_rows(version.folder / "expressions")
    models.long_tunnel(version.folder / "tunnel")
    return version


def compare(name, ours, theirs, repeats):
    """Print a row. The two sides take turns, and each keeps its quickest."""
    now, then, refusal = [], [], None
    for _ in range(repeats):
        now.append(ours())
        try:
            then.append(theirs())
        except Failed as error:
            refusal = str(error).splitlines()[-1]
    line = "{:16}{:9.2f}{:7.0f}".format(name, *min(now))
    if refusal:
        print(f"{line}   baseline: {refusal}", flush=True)
        return
    (seconds, megabytes), (old_seconds, old_megabytes) = min(now), min(then)
    ratios = f"{old_seconds / seconds:15.1f}{megabytes / old_megabytes:14.2f}"
    print(f"{line}{old_seconds:12.2f}{old_megabytes:7.0f}{ratios}", flush=True)


def calls_of_run(version, system, workbook):
    """`workbook` is "new", "results" of the command line, or "older", which lacks a macro."""
    version.xlcrc("new", "treatment", name := "buttons.xlsm", "--force")
    if workbook == "results":
        version.xlcrc("run", name, "-o", name := "buttons-results.xlsm", "--force")
    version.python("-c", COUNT_CALLS, ROOT, json.dumps([name, system, workbook != "older"]))
    return json.loads((version.folder / "calls.json").read_text())


def print_calls(today, baseline, commit):
    print(f"{'Calls of the button Run':44}{'today':>7}{commit:>10}{'ratio':>8}")
    then = calls_of_run(baseline, "windows", "new")  # 0.1.0 cannot finish a press on the Mac
    for workbook, system in itertools.product(("new", "results", "older"), ("windows", "mac")):
        for press, counts in calls_of_run(today, system, workbook).items():
            for kind, count in counts.items():
                name, before = f"{workbook}, {system}, {press} press, {kind}", then[press][kind]
                print(f"{name:44}{count:7,}{before:10,}{count / before:8.2f}", flush=True)


def print_row(name, today, baseline, repeats):
    if name == "whole-workbook":  # its baseline is `formulas` alone, on today's workbook
        workbook = today.results(TREATMENT).name
        compare(
            name,
            lambda: COMMANDS["check"](today),
            lambda: today.python("-c", WHOLE_WORKBOOK, workbook),
            repeats=1,
        )
    else:
        compare(name, lambda: COMMANDS[name](today), lambda: COMMANDS[name](baseline), repeats)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of: {', '.join(ROWS)}")
    parser.add_argument("--baseline", default=BASELINE, metavar="COMMIT")
    parser.add_argument("--repeats", type=int, default=1, metavar="N", help="keep the quickest")
    options = parser.parse_args()
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"no row {', '.join(unknown)}. The rows are {', '.join(ROWS)}.")
    with tempfile.TemporaryDirectory() as place:
        today, rows = with_models(Version(Path(place, "today"))), options.rows or ROWS
        if timed := [name for name in rows if name != "buttons"]:
            baseline = with_models(Version(Path(place, "baseline"), options.baseline))
            print(
                f"{'':16}{'seconds':>9}{'MB':>7}{options.baseline + ', s':>12}{'MB':>7}"
                f"{'times as fast':>15}{'memory ratio':>14}"
            )
            for name in timed:
                print_row(name, today, baseline, options.repeats)
        if "buttons" in rows:
            commit = options.baseline
            print_calls(today, Version(Path(place, "buttons"), commit), commit)


if __name__ == "__main__":
    main()
