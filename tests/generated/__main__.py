"""Checks many drawn models, and shows each fault on the smallest model that still has it.

Run it as in: make fuzz MODELS=20000 SBML=2000 FIELDS=1000 FIRST=0
"""

import argparse
import os
import re
import signal
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from generated import checks, fields, mechanisms, models, sbml
from generated.forms import Written
from generated.shrinking import shrunk

_MOST_SECONDS = 120  # for one check; more counts as a hang


def _hang(*_):
    raise TimeoutError(f"it took more than {_MOST_SECONDS} seconds")


def _attempt(check, *arguments):
    """The verdict, and the fault if there is one."""
    signal.signal(signal.SIGALRM, _hang)
    signal.alarm(_MOST_SECONDS)
    try:
        return check(*arguments), None
    except Exception as fault:
        return "failed", fault
    finally:
        signal.alarm(0)


def _report(title, fault, model):
    place = traceback.extract_tb(fault.__traceback__)[-1]
    return (
        f"== {title}: {type(fault).__name__} at {os.path.basename(place.filename)}:{place.lineno}\n{fault}\n{model}\n"
    )


def _check_model(only, seed):
    case, verdicts, reports = checks.Case(models.generate(seed)), [], []
    for name in [only] if only else checks.checks_for(seed):
        verdict, fault = _attempt(checks.run, name, case, seed)
        verdicts.append((name, verdict))
        if fault and not reports:
            reports.append(_report_on_model(case.spec, name, seed, fault))
    return verdicts, reports


def _report_on_model(spec, name, seed, fault):
    def fault_of(other):
        return _attempt(checks.run, name, checks.Case(other), seed)[1]

    if not isinstance(fault, TimeoutError):
        deadline = time.monotonic() + _MOST_SECONDS / 4
        spec = shrunk(spec, lambda other: time.monotonic() < deadline and _kind(fault_of(other)) == _kind(fault))
    keys = {key: value for key, value in Written(spec).keys.items() if value}
    return _report(f"model {seed}, {name}", fault_of(spec) or fault, f"gos.Model(**{keys}), until {spec.until}")


def _kind(fault):
    """So that shrinking does not stray to another fault."""
    return type(fault), re.findall(r"status \w+", str(fault))


def _check_sbml(seed):
    spec = sbml.generate(seed)
    verdict, fault = _attempt(sbml.run, spec)
    if not fault:
        return [("sbml", verdict)], []
    small = sbml.shrunk(spec, lambda other: _kind(_attempt(sbml.run, other)[1]) == _kind(fault))
    return [("sbml", verdict)], [_report(f"SBML {seed}", _attempt(sbml.run, small)[1] or fault, sbml.outline(small))]


def _check_fields(seed):
    problem, verdicts, reports = fields.generate(seed), [], []
    for name, check in fields.checks_for(seed).items():
        verdict, fault = _attempt(check)
        verdicts.append((name, verdict or "passed"))
        if fault:
            reports.append(_report(f"fields {seed}, {name}", fault, f"gos.Model(**{problem.keys})"))
    return verdicts, reports


def _check_mechanism(seed):
    mechanism, verdicts, reports = mechanisms.generate(seed), [], []
    for name, check in mechanisms.CHECKS.items():
        verdict, fault = _attempt(check, mechanism)
        verdicts.append((name, verdict))
        if fault:
            reports.append(_report(f"mechanism {seed}, {name}", fault, mechanism.model.to_toml()))
    return verdicts, reports


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--models", type=int, default=2000)
    parser.add_argument("--sbml", type=int, default=200)
    parser.add_argument("--fields", type=int, default=200)
    parser.add_argument("--mechanisms", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--only", choices=checks.CHECKS, help="give every model this check, and no other")
    parser.add_argument("--processes", type=int)
    options, counts = parser.parse_args(), Counter()
    started = time.monotonic()
    runs = [
        (_check_mechanism, options.mechanisms),
        (_check_fields, options.fields),
        (_check_sbml, options.sbml),
        (partial(_check_model, options.only), options.models),
    ]
    with ProcessPoolExecutor(options.processes) as pool:
        for check, count in runs:
            for verdicts, reports in pool.map(check, range(options.first, options.first + count), chunksize=5):
                counts.update(verdicts)
                print(*reports, end="", flush=True)
            print(f"{counts.total():,} checks after {time.monotonic() - started:.0f} s", flush=True)
    for name in dict.fromkeys(name for name, _ in sorted(counts)):
        print(f"{name:24}", *(f"{counts[name, v]:6} {v}" for v in ("passed", "refused", "undecided", "failed")))
    failed = sum(count for (_, verdict), count in counts.items() if verdict == "failed")
    print(f"{counts.total() - failed} checks without a fault, {failed} with one")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
