"""A host that records what the evaluator asks of it, and ways to run text against it."""

import re

import numpy as np

from bvarlang.common.errors import Position
from bvarlang.common.unknowns import Pending
from bvarlang.matlab.session import Script, Session
from bvarlang.syntax.nodes import Command, DsgeStatement, MatlabLine, Number, Option


class Recorder:
    def __init__(self, checking=False):
        self.checking = checking
        self.options = {"bvar_prior_tau": 3.0, "irf": 40.0, "bvar": {"conf_sig": 0.6}}
        self.commands, self.seeds, self.messages, self.printed = [], [], [], ""

    def execute(self, statement):
        if isinstance(statement, Command):
            self.commands.append((statement, dict(self.options)))

    def foresee(self, statements):
        pass

    def note_uncertain_command(self):
        pass

    def doubt_options(self, doubt, position):
        self.options = dict.fromkeys(self.options, doubt)

    def set_folders(self, folders):
        self.folders = folders

    def set_option(self, field, value, position):
        if field == "bvar.conf_sig":
            self.options["bvar"] = {"conf_sig": value}
        else:
            self.options[field] = value

    def option_struct(self):
        return self.options

    def model_struct(self):
        return {"fname": "model", "endo_names": ["y", "p"], "endo_nbr": 2.0}

    def result_struct(self):
        if not self.commands:
            return {}
        densities = np.array([-10.0, -7.5]) * len(self.commands)
        return (
            Pending() if self.checking else {"log_marginal_data_density": densities, "prior": [{"df": 6.0}]}
        )

    def set_seed(self, seed, position):
        self.seeds.append(seed)

    def write(self, text):
        self.printed += text

    def notify(self, message):
        self.messages.append(message)

    def taus(self):
        return [options["bvar_prior_tau"] for _, options in self.commands]


def statements(text):
    """Each line is MATLAB, but for `bvar_density 2;` and `stoch_simul(irf = 5);` alone on theirs."""
    found = []
    for number, line in enumerate(text.split("\n"), 1):
        place = Position("model.mod", number, 1, line)
        if command := re.fullmatch(r"\s*(bvar_density) (\d);", line):
            found.append(Command(command[1], (), Number(float(command[2]), place), None, (), line, place))
        elif line.strip() == "stoch_simul(irf = 5);":
            found.append(DsgeStatement("stoch_simul", (Option("irf", Number(5.0, place), place),), place))
        else:
            found.append(MatlabLine(line, place))
    return Script(found)


def run(text, checking=False, folder=None):
    """The host after the run; `host.value(expression)` asks the session."""
    host = Recorder(checking)
    host.session = Session(host, folder)
    host.value = lambda source: host.session.value(MatlabLine(source, Position("asked", 1)))
    host.session.run(statements(text))
    return host
