from optimizer.cli import options
from optimizer.cli.terminal import finish, note_compiling, results_folder


def optimize(
    case: options.CaseFile,
    out: options.Out = None,
    as_json: options.AsJson = False,
    seed: options.Seed = 1,
    time: options.Time = None,
    evaluations: options.Evaluations = None,
    threads: options.Threads = None,
    runs: options.Runs = 1,
    method: options.Method = options.MethodName.memetic,
) -> None:
    """Find the least-cost design.

    With no budget, the search stops when it stalls. Ctrl-C saves the best design so far.

    \b
    Example:
      pipesize optimize town.yaml --time 30 --out town-results
    """
    from optimizer import api
    from optimizer.case.load import load_case
    from optimizer.cli.progress import searching

    loaded = load_case(case)
    folder = results_folder(out, case)
    note_compiling()
    with searching(loaded.currency, time, evaluations, runs) as watcher:
        result = api.optimize(
            loaded,
            seed=seed,
            time=time,
            evaluations=evaluations,
            threads=threads,
            runs=runs,
            method=method.value,
            progress=watcher,
        )
    finish(result, folder, as_json)
