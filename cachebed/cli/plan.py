"""`cachebed plan`: solve a placement problem, price a placement, or draw a problem."""

import time
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cachebed.cli.terminal import AsJson, console, note, print_json
from cachebed_base.errors import InputError, suggest
from topologies import units

if TYPE_CHECKING:
    from controller.placement.problem import Placement, Problem

_SOLVERS = ("lagrangian", "lp", "exact", "no-cache", "r-cache", "g-cache")


def plan(
    file: Annotated[Path | None, typer.Argument(metavar="PROBLEM.json", help="A placement problem.")] = None,
    solver: Annotated[
        str | None, typer.Option(help="lagrangian (the default), lp, exact; or a baseline: no-cache, r-cache, g-cache.")
    ] = None,
    score: Annotated[Path | None, typer.Option(metavar="PLACEMENT.json", help="Price this placement instead.")] = None,
    time_limit: Annotated[
        str | None, typer.Option(metavar="TIME", help="Take the best placement found by then: 10s, 500ms.")
    ] = None,
    iterations: Annotated[int | None, typer.Option(help="Stop lagrangian after this many; the paper has 30.")] = None,
    generate: Annotated[bool, typer.Option("--generate", help="Print a random problem of the NCCM paper.")] = False,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A parameter of --generate. Repeatable.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Of --generate, or of r-cache. The default is 1.")] = None,
    as_json: AsJson = False,
) -> None:
    """Solve one placement problem of the NCCM paper."""
    from controller.placement.files import problem_json, read_problem

    given: dict[str, Any] = {
        "--solver": solver,
        "--score": score,
        "--time-limit": time_limit,
        "--iterations": iterations,
    }
    given |= {"--set": settings or None, "--seed": seed}
    seed = 1 if seed is None else seed
    if generate:
        _allow_only({"a problem file": file, **given}, "--generate", "--set", "--seed")
        print_json(problem_json(_generated(settings or [], seed)))
        return
    if file is None:
        raise InputError("name a problem file. `cachebed plan --generate` and `cachebed inspect --problem` print one.")
    if score is not None:
        _allow_only(given, "--score")
        answer = _scored(read_problem(file), score)
    else:
        solver = solver or _SOLVERS[0]
        if solver not in _SOLVERS:
            raise InputError(f"--solver: there is no solver '{solver}'. {suggest(solver, _SOLVERS)}")
        own = {"lagrangian": ["--iterations"], "r-cache": ["--seed"]}.get(solver, [])
        timed = [] if solver.endswith("-cache") else ["--time-limit"]
        _allow_only(given, f"--solver {solver}", "--solver", *timed, *own)
        answer = _solved(read_problem(file), solver, _seconds(time_limit), iterations, seed)
    (print_json if as_json else _print)(answer)


def _allow_only(given: dict[str, Any], mode: str, *allowed: str) -> None:
    for option, value in given.items():
        if value is not None and option not in (mode, *allowed):
            raise InputError(f"{option} has no meaning with {mode}.")


def _seconds(text: str | None) -> float | None:
    if text is None:
        return None
    try:
        return float(text)
    except ValueError:
        try:
            return units.seconds(text)
        except InputError as error:
            raise InputError(f"--time-limit: {error}") from None


def _generated(settings: list[str], seed: int) -> "Problem":
    from controller.placement.instances import Setting, random_problem

    kinds = {field.name: int if field.type is int else float for field in fields(Setting)}
    values: dict[str, Any] = {}
    for setting in settings:
        key, _, value = setting.partition("=")
        if key not in kinds:
            raise InputError(f"--set {setting}: there is no parameter '{key}'. {suggest(key, kinds)}")
        try:
            values[key] = kinds[key](value)
        except ValueError:
            kind = "whole number" if kinds[key] is int else "number"
            raise InputError(f"--set {setting}: '{value}' is not a {kind}.") from None
    return random_problem(Setting(**values), seed)


def _scored(problem: "Problem", path: Path) -> dict[str, Any]:
    from controller.placement.files import read_placement

    placement = read_placement(path)
    try:
        return _priced(problem, placement, None)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _priced(problem: "Problem", placement: "Placement", bound: float | None) -> dict[str, Any]:
    from controller.placement.baselines import unicast_cost
    from controller.placement.routing import score

    started = time.perf_counter()
    costs = {"cost": score(problem, placement), "unicast_cost": unicast_cost(problem, placement)}
    return costs | {"lower_bound": bound, "seconds": time.perf_counter() - started, "placement": placement}


def _solved(problem: "Problem", solver: Any, limit: float | None, iterations: int | None, seed: int) -> dict[str, Any]:
    from controller.placement.baselines import greedy_cache, no_cache, random_cache
    from controller.placement.solvers import solve

    baselines: dict[str, Callable[[Problem], Placement]] = {
        "no-cache": no_cache,
        "r-cache": lambda problem: random_cache(problem, seed),
        "g-cache": greedy_cache,
    }
    if solver in baselines:
        return _priced(problem, baselines[solver](problem), solve(problem, "lp").lower_bound)
    started = time.perf_counter()
    solution = solve(problem, solver, time_limit=limit, iterations=iterations)
    seconds = time.perf_counter() - started
    answer = {"cost": solution.cost, "lower_bound": solution.lower_bound, "seconds": seconds}
    if solution.timed_out:
        note("warning: the time limit ended the search. This is the best placement found by then.")
        answer["timed_out"] = True
    if solution.estimated:
        note("warning: no time was left to price it exactly, so it may cost less than stated. --score prices it.")
        answer["estimated"] = True
    return answer | {"placement": solution.placement}


def _print(answer: dict[str, Any]) -> None:
    out = console()
    cost, bound = answer["cost"], answer["lower_bound"]
    out.print(f"cost         {cost:.10g}")
    if "unicast_cost" in answer:
        out.print(f"as unicast   {answer['unicast_cost']:.10g}")
    if bound is not None:
        out.print(f"lower bound  {bound:.10g}" + (f" (the cost is {cost / bound - 1:.2%} above it)" if bound else ""))
    out.print(f"seconds      {answer['seconds']:.3f}\n")
    for router, held in answer["placement"].items():
        out.print(f"{router}: " + ", ".join(f"{chunks} of {name}" for name, chunks in held.items()), soft_wrap=True)
    if not answer["placement"]:
        out.print("No cache holds anything.")
