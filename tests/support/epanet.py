"""EPANET 2.3 as an oracle. Results are in SI, by id."""

import os
import warnings
from contextlib import contextmanager
from dataclasses import dataclass

from epanet import toolkit as en

FOOT = 0.3048
GALLON = 0.003785411784
FLOW_UNITS = {
    en.CFS: FOOT**3,
    en.GPM: GALLON / 60,
    en.MGD: 1e6 * GALLON / 86400,
    en.IMGD: 4546.09 / 86400,
    en.AFD: 43560 * FOOT**3 / 86400,
    en.LPS: 1e-3,
    en.LPM: 1e-3 / 60,
    en.MLD: 1e3 / 86400,
    en.CMH: 1 / 3600,
    en.CMD: 1 / 86400,
    en.CMS: 1.0,
}


@dataclass(frozen=True)
class Answer:
    head: dict[str, float]  # every node
    flow: dict[str, float]  # every link
    demand: dict[str, float]  # what each junction asks for, emitters and leaks aside
    is_open: dict[str, bool]
    converged: bool


@contextmanager
def opened(path):
    """An EPANET project. The toolkit raises a bare `Exception` for a file that it rejects."""
    project = en.createproject()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # such as negative pressures
            en.open(project, str(path), os.devnull, "")
            en.setstatusreport(project, en.NO_REPORT)
            yield project
    finally:
        en.deleteproject(project)


def units(project):
    """The SI value of the file's flow unit and of its length unit."""
    code = en.getflowunits(project)
    return FLOW_UNITS[code], FOOT if code < en.LPS else 1.0


def solve(path, accuracy=1e-7):
    """The answer at time 0."""
    with opened(path) as project:
        en.setoption(project, en.ACCURACY, accuracy)
        en.setoption(project, en.TRIALS, 500)
        en.openH(project)
        en.initH(project, 0)
        en.runH(project)
        answer = _answer(project)
        en.closeH(project)
        return answer


def simulate(path, until=None):
    """The answer at each time step, by seconds from the start, with the file's own options."""
    answers = {}
    with opened(path) as project:
        if until is not None:
            en.settimeparam(project, en.DURATION, until)
        en.openH(project)
        en.initH(project, 0)
        while True:
            time = en.runH(project)
            answers[time] = _answer(project)
            if en.nextH(project) <= 0:
                break
        en.closeH(project)
    return answers


def _answer(project):
    flow, length = units(project)
    nodes = {en.getnodeid(project, i + 1): i + 1 for i in range(en.getcount(project, en.NODECOUNT))}
    links = {en.getlinkid(project, i + 1): i + 1 for i in range(en.getcount(project, en.LINKCOUNT))}
    return Answer(
        head={name: en.getnodevalue(project, i, en.HEAD) * length for name, i in nodes.items()},
        flow={name: en.getlinkvalue(project, i, en.FLOW) * flow for name, i in links.items()},
        demand={
            name: en.getnodevalue(project, i, en.FULLDEMAND) * flow
            for name, i in nodes.items()
            if en.getnodetype(project, i) == en.JUNCTION
        },
        is_open={name: en.getlinkvalue(project, i, en.STATUS) > 0 for name, i in links.items()},
        converged=en.getstatistic(project, en.RELATIVEERROR) < 1e-5,
    )
