"""Time pathcat against its peers, each as a ratio in one run.

Run `python -m tests.benchmarks.speed` to print the tables of docs/performance.md; name some of
start, standard, distinct, matched, bootstrap, measures, shares, mediation, modelled, report,
imputation, latent, joint, joint_memory, parquet and growth to run only those.
The peers of modelled, report, imputation, latent and joint need R with lavaan and mice,
and that of mediation needs statsmodels.
"""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import duckdb
import pyarrow
from pyarrow import parquet as arrow_parquet
from scipy import stats

import pathcat
from tests.benchmarks import workloads as work
from tests.calibration.harness import markdown

TOLERANCE = 0.0887  # Matches 5% of the pairs of a standard normal control.


def seconds(function, *arguments, repeats=5, clock=time.perf_counter):
    """The best of a few runs."""
    times = []
    for _ in range(repeats):
        start = clock()
        function(*arguments)
        times.append(clock() - start)
    return min(times)


def in_turn(ours, theirs, repeats):
    """The best time of each, taken alternately so that both meet the same machine."""
    rounds = [(seconds(ours, repeats=1), seconds(theirs, repeats=1)) for _ in range(repeats)]
    return tuple(map(min, zip(*rounds, strict=True)))


def peak_megabytes(function, *arguments):
    tracemalloc.start()
    function(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def peak_gigabytes(call):
    """The peak of a fresh process, which counts what tracemalloc cannot see, as in DuckDB."""
    code = (
        f"from tests.benchmarks.workloads import *; {call}; "
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.check_output([sys.executable, "-c", code])) / 1e6


def faster(title, peer, ours, theirs, target, remark=""):
    result = f"{theirs / ours:.1f} times faster{remark}"
    return [title, f"{ours:.3g} s", f"{peer}, {theirs:.3g} s", result, f"{target} times faster"]


def at_most(title, peer, ours, theirs, target, remark=""):
    result = f"{ours / theirs:.2f} of its time{remark}"
    return [
        title,
        f"{ours:.3g} s",
        f"{peer}, {theirs:.3g} s",
        result,
        f"at most {target}",
    ]


def standard():
    for n, target in ((1_000, 5), (1_000_000, 60)):
        data = work.chain_data(n)
        times = in_turn(
            partial(work.job, data), partial(work.scipy_loop, data), 20 if n < 10**6 else 5
        )
        yield faster(f"standard model, {n:,} rows", "a loop of `somersd`", *times, target)
    data = work.chain_data(10_000_000)
    ours, title = seconds(work.job, data), "standard model, 10,000,000 rows"
    theirs = seconds(lambda: data.groupby(list(data)).size(), repeats=3)
    share = peak_megabytes(work.job, data) / (data.memory_usage().sum() / 1e6)
    remark = f"; extra memory {share:.2f} of the frame"
    yield at_most(title, "one pandas `groupby`", ours, theirs, "0.5, and 0.5", remark)
    yield at_most(title, "the floor, one `bincount`", ours, seconds(work.floor, data), 2)


def one_association(data):
    return pathcat.association(data, "x", "y")


def one_kendalltau(data):
    return stats.kendalltau(data.x, data.y)


def one_matched(data):
    return pathcat.association(data, "x", "y", measure="tau_a", tolerance={"z": TOLERANCE})


def distinct():
    data = work.continuous(1_000_000)
    times = in_turn(partial(one_association, data), partial(one_kendalltau, data), 5)
    yield at_most("Somers' d and its SE, 1,000,000 distinct values", "`kendalltau`", *times, 3)


def matched():
    data = work.continuous(100_000)
    start = time.perf_counter()
    expected = work.all_pairs(data, TOLERANCE)
    theirs = time.perf_counter() - start
    assert abs(one_matched(data).estimate - expected) < 1e-9
    remark = f"; {peak_megabytes(one_matched, data):.0f} MB"
    title = "5% of pairs matched, 100,000 continuous rows"
    yield faster(title, "all pairs in blocks", seconds(one_matched, data), theirs, 20, remark)


def bootstrap():
    data = pathcat.datasets.college_plans()
    times = seconds(work.bootstrap, data), seconds(work.refit_rows, data, repeats=1)
    yield faster("2,000 replicates of college plans", "resampling rows and refitting", *times, 100)


def measures():
    data = work.chain_data(100_000)
    times = seconds(work.job, data, work.FIVE), seconds(work.job, data)
    yield at_most("five measures, 100,000 rows", "Somers' d alone", *times, 20)
    for n in (2_000, 20_000):
        data = work.chain_data(n)
        times = in_turn(partial(work.printed, data, work.FIVE), partial(work.printed, data), 3)
        yield at_most(f"five measures printed, {n:,} rows", "Somers' d alone", *times, 20)


def shares():
    data = work.chain_data(1_000_000)
    for target, paths in (("v3", 4), ("v7", 44)):
        times = in_turn(partial(work.shares, data, target), partial(work.job, data), 5)
        title = f"shares and level effects along {paths} paths, 1,000,000 rows"
        yield at_most(title, "edges and effects", *times, 3)


def mediation():
    gss = pathcat.datasets.gss_2018()
    edges = seconds(work.gss_fit, gss, repeats=3)
    fit = work.gss_fit(gss)

    def afresh(source):  # A fit keeps its tables.
        return fit.refit().mediation(source, "environment")

    slowest = max(seconds(afresh, source, repeats=2) for source in list(fit.graph)[:-1])
    yield at_most("`mediation`, the slowest pair of the GSS model", "its edges", slowest, edges, 4)
    data = work.one_mediator(1_000)
    times = seconds(work.mediated, data), seconds(work.in_statsmodels, data, repeats=1)
    yield faster("one mediator, 1,000 rows", "statsmodels with 1,000 draws", *times, 50)


def in_r(code, data):
    """Run R on the data as `d`, and return the number that it prints."""
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(path := Path(folder, "data.csv"), index=False)
        return float(subprocess.check_output(["Rscript", "-e", f"d <- read.csv('{path}'); {code}"]))


def modelled():
    data, model = work.ordinary_data(1_500), work.ORDINARY.strip().replace("\n", "; ")
    theirs = in_r(
        "suppressMessages(library(lavaan)); d$age <- d$age / 20; "
        f"job <- function() stopifnot(lavInspect(sem('{model}', d, ordered = "
        "c('education', 'income', 'x', 'm', 'y', 'z'), parameterization = 'theta'), "
        "'converged')); "
        "cat(min(replicate(8, system.time(job())[[3]])))",
        data,
    )
    title, ours = (
        "modelled controls, 22 edges, 1,500 rows",
        seconds(work.modelled_job, data, repeats=8),
    )
    yield at_most(title, "lavaan's `sem`", ours, theirs, 1)
    theirs = in_r(
        f"{work.GSS_IN_LAVAAN}; cat(min(replicate(3, system.time(job())[[3]])))",
        work.gss_for_lavaan(),
    )
    ours = seconds(work.gss_fit, pathcat.datasets.gss_2018(), repeats=3)
    yield at_most("the edges of the GSS model", "lavaan's `sem`", ours, theirs, 1)
    gss = pathcat.datasets.gss_2018()
    ours = seconds(lambda: str(work.gss_fit(gss)), repeats=3)
    yield at_most("the GSS model, printed with its effects", "lavaan's `sem`", ours, theirs, 4)


def start():
    def python(*arguments):
        return partial(subprocess.check_output, [sys.executable, *arguments])

    for title, ours in (
        ("`pathcat --help`", python("-m", "pathcat", "--help")),
        ("`import pathcat`", python("-c", "import pathcat")),
    ):
        yield at_most(
            title, "importing pandas", *in_turn(ours, python("-c", "import pandas"), 5), 1
        )


def report():
    """Both programs start cold, and read the same file."""
    with tempfile.TemporaryDirectory() as folder:
        work.gss_for_lavaan().to_csv(Path(folder, "gss.csv"), index=False)
        script = f"d <- read.csv('gss.csv'); {work.GSS_IN_LAVAAN}; summary(job())"
        commands = [sys.executable, "-c", work.GSS_REPORT], ["Rscript", "-e", script]
        runs = (partial(subprocess.check_output, command, cwd=folder) for command in commands)
        times = in_turn(*runs, 3)
    yield at_most("the GSS model, printed and saved as HTML", "lavaan's `sem`", *times, 4)


def imputation():
    data = pathcat.datasets.gss_2018()
    orders = "".join(
        f"d${name} <- factor(d${name}, c({', '.join(map(repr, column.cat.categories))}), "
        f"ordered = {str(column.cat.ordered).upper()}); "
        for name, column in data.select_dtypes("category").items()
    )
    timed = "cat(system.time(mice::mice(d, m = 20, printFlag = FALSE, seed = 1))[[3]])"
    times = seconds(work.imputed_job, data, repeats=1), in_r(orders + timed, data)
    yield at_most("the GSS model with news, 20 imputations", "mice alone", *times, 0.4)


def latent():
    data = work.three_traits()
    items = ", ".join(repr(name) for name in data if name != "female")
    theirs = in_r(
        f"suppressMessages(library(lavaan)); model <- '{work.TRAITS}'; "
        f"cat(min(replicate(3, system.time(sem(model, d, ordered = c({items})))[[3]])))",
        data,
    )
    for measure in ("beta", "somers_d"):
        ours = seconds(partial(work.latent_job, measure=measure), data, repeats=3)
        yield at_most(f"three latent variables, `{measure}`", "lavaan's `sem`", ours, theirs, 1.5)


def joint():
    """Both programs give the parameters, standardised too, and the indices. In processor time."""
    data = work.traits()
    for title, model, repeats in (
        ("25 items", work.FIVE_TRAITS, 1),
        ("7 items", work.TWO_TRAITS, 3),
    ):
        for estimator, options in work.IN_LAVAAN.items():
            theirs = in_r(
                "suppressMessages(library(lavaan)); invisible(sem('N1 ~ N2', d)); "
                f"job <- function() {{ fit <- sem('{model}', d, {options}); "
                "standardizedSolution(fit); parameterEstimates(fit); fitMeasures(fit) }; "
                f"cat(min(replicate({repeats}, sum(system.time(job())[1:2]))))",
                data,
            )
            ours = seconds(
                work.joint_job, model, data, estimator, repeats=3, clock=time.process_time
            )
            target = 0.2 if (title, estimator) == ("25 items", "wlsmv") else 1
            yield at_most(f"`{estimator}`, {title}", "lavaan's `sem`", ours, theirs, target)


def joint_memory():
    for estimator, missing in (("mlr", 0), ("fiml", 0.01), ("wlsmv", 0)):
        start = time.perf_counter()
        peak = peak_gigabytes(
            f"joint_job(MANY_ITEMS, many_items(missing={missing}), {estimator!r})"
        )
        ours = time.perf_counter() - start
        title = f"`{estimator}`, 100 items, 10,000 people"
        yield [title, f"{ours:.3g} s", "none", f"{peak:.2f} GB", "at most 4 GB"]


def parquet():
    with tempfile.TemporaryDirectory() as folder:
        path, rows = str(Path(folder, "census.parquet")), 2_000_000
        with arrow_parquet.ParquetWriter(path, pyarrow.table(work.chain_data(1)).schema) as writer:
            for seed in range(50):
                writer.write_table(pyarrow.table(work.chain_data(rows, seed=seed)))
        query = f"SELECT *, count(*) FROM '{path}' GROUP BY ALL"
        theirs = seconds(lambda: duckdb.sql(query).fetchnumpy(), repeats=3)
        ours = seconds(work.job, path, repeats=3)
        peak = peak_gigabytes(f"job({path!r})")
    title, remark = "100,000,000 rows in Parquet", f"; {peak:.2f} GB"
    yield at_most(title, "DuckDB's own group-by", ours, theirs, "1.5, and 2 GB", remark)


def growth():
    wide = partial(work.job, edges=work.chain_edges(40, 100))
    cases = [
        *(("standard model", work.chain_data, work.job, n) for n in (1_000, 1_000_000, 10_000_000)),
        ("five measures", work.chain_data, partial(work.job, measure=work.FIVE), 100_000),
        ("40 variables, 100 edges", partial(work.chain_data, size=40), wide, 100_000),
        ("distinct values", work.continuous, one_association, 1_000_000),
        ("its peer, `kendalltau`", work.continuous, one_kendalltau, 1_000_000),
        ("one modelled edge, six controls", work.distinct_people, work.one_modelled, 100_000),
        ("shares and level effects", work.chain_data, work.shares, 100_000),
        ("`mediation`, each person a cell", work.one_mediator, work.mediated, 10_000),
        ("5 imputations of two items", work.with_missing, work.impute, 10_000),
        ("three latent variables", work.three_traits, work.latent_job, 2_500),
        ("80 replicate weights", work.replicated, work.with_replicates, 10_000),
        ("matched pairs", work.continuous, one_matched, 100_000),
        (
            "bootstrap",
            lambda n: pathcat.datasets.college_plans().sample(n, replace=True, random_state=0),
            work.bootstrap,
            10_318,
        ),
    ]
    for title, make, run, n in cases:
        figures = []
        for size in (n, 10 * n):
            data = make(size)
            figures.append((seconds(run, data, repeats=2), peak_megabytes(run, data)))
            del data
        (fast, small), (slow, large) = figures
        yield [
            title,
            f"{n:,}",
            f"{fast:.3g} s",
            f"{small:.0f} MB",
            f"{slow / fast:.1f}",
            f"{large / small:.1f}",
        ]


def main(chosen):
    parts = (start, standard, distinct, matched, bootstrap, measures, shares, mediation, modelled)
    parts += (report, imputation, latent, joint, joint_memory, parquet)
    rows = [row for part in parts if not chosen or part.__name__ in chosen for row in part()]
    if rows:
        print(markdown(["Work", "pathcat", "Peer", "Result", "Target"], rows))
    if not chosen or "growth" in chosen:
        header = [
            "Work",
            "Rows",
            "Time",
            "Extra memory",
            "Time at 10 times the rows",
            "Memory at 10 times",
        ]
        print(markdown(header, growth()))


if __name__ == "__main__":
    main(sys.argv[1:])
