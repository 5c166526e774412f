"""MATLAB lines around a model file's commands: options, results, printing, seeds and the taint rule."""

import numpy as np
import pytest
from matlab.stand_in import Recorder, run, statements

from bvarlang.common.errors import BvarError, Position
from bvarlang.common.unknowns import Pending, Unknown
from bvarlang.syntax.nodes import MatlabLine


def fault(text, **settings):
    with pytest.raises(BvarError) as caught:
        run(text, **settings)
    return caught.value


def test_a_loop_sets_an_option_for_each_command():
    host = run("for t = [1 2.5\n]\noptions_.bvar_prior_tau = 2*t;\nbvar_density 2;\nend")
    assert host.taus() == [2, 5]
    assert not host.messages


def test_results_are_read_afresh_after_each_command():
    host = run(
        "for k = 1:2\nbvar_density 2;\n[best(k), lags] = max(oo_.bvar.log_marginal_data_density);\nend\n"
        "fprintf('%g %g at %d, df %d\\n', best, lags, oo_.bvar.prior{1}.df);"
    )
    assert host.printed == "-7.5 -15 at 2, df 6\n"
    assert host.value("size(oo_.bvar.log_marginal_data_density)").tolist() == [[2, 1]]


def test_a_misspelt_result_is_a_fault():
    error = fault("bvar_density 2;\nx = oo_.bvar.log_marginal_density;")
    assert (error.position.line, error.remedy) == (2, "Did you mean log_marginal_data_density?")


def test_reads_of_the_other_structs():
    host = run("options_.bvar.conf_sig = 0.9;\noptions_.first_obs = 1984Q1;")
    assert host.value("options_.bvar.conf_sig + options_.irf") == 40.9
    assert host.options["first_obs"] == "1984Q1"
    assert host.value("M_.endo_names{M_.endo_nbr}") == "p"
    for source in [
        "oo_.steady_state",
        "M_.params(1)",
        "isfield(oo_, 'dr')",
        "fieldnames(options_)",
        "nothing",
    ]:
        assert isinstance(host.value(source), Unknown)


def test_part_of_an_option_is_assigned():
    host = run("options_.own = [1 1 1];\noptions_.own(2) = 0;\nname = 'irf'; options_.(name) = 8;")
    assert (host.options["own"].tolist(), host.options["irf"]) == ([[1, 0, 1]], 8)


def test_options_are_saved_and_restored():
    host = run(
        "old = options_;\noptions_.bvar_prior_tau = 9;\nbvar_density 2;\noptions_ = f(options_);\n"
        "options_ = old;\nbvar_density 2;"
    )
    assert host.taus() == [9, 3]
    assert host.options["bvar"] == {"conf_sig": 0.6}


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("options_.bvar_prior_tau = my_rule(3);", "my_rule"),
        ("x = my_rule(3); y = [x 1]; options_.bvar_prior_tau = y(2);", "my_rule"),
        ("[a, options_.bvar_prior_tau] = my_rule(3);", "my_rule"),
        ("[info, oo_, options_] = my_solver(M_, options_);", "my_solver"),
        ("options_.(my_name(1)) = 2;", "my_name"),
        ("options_ = struct('irf', 1);", "replaced"),
        ("options_.bvar_prior_tau = 1 $ 2;", "not MATLAB"),
        ("options_.bvar_prior_tau = sqrt(-4);", "complex"),
        ("options_.bvar_prior_tau = (-8)^(1/3);", "complex"),
        ("options_.bvar_prior_tau = 2i;", "not MATLAB"),
        ("options_.bvar_prior_tau = rand;", "rand"),
        ("options_.bvar_prior_tau = numel([{1}, '']);", "differ"),
        ("options_.bvar_prior_tau = numel(['a'; 'bc']);", "differ"),
        ("options_.bvar_prior_tau = int32(7) / 2;", "int32"),
        ("options_.bvar_prior_tau = [1 1; 1 1] \\ [1; 1];", "singular"),
        ('options_.bvar_prior_tau = "1" + 1;', "double quotes"),
        ("options_.bvar_prior_tau = 1984Q1 + 1;", "dates"),
        ("s(2).a = 1; options_.bvar_prior_tau = numel(s);", "structs"),
        ("c = {'a'}; c{2} = f(1); options_.bvar_prior_tau = sum(strcmp(c, 'a'));", "`f`"),
        ("x = [1 2]; x(f(1)) = 3; options_.bvar_prior_tau = x(1);", "`f`"),
        ("if f(1), options_.bvar_prior_tau = 1; end", "`f`"),
        ("x = 1; if 0, elseif f(1), else, x = 2; end; options_.bvar_prior_tau = x;", "`f`"),
        ("x = 1; switch f(1), case 1, x = 2; end; options_.bvar_prior_tau = x;", "`f`"),
        ("k = 1; for k = f(1), end; options_.bvar_prior_tau = k;", "`f`"),
        ("x = 1; while f(x), x = 2; end; options_.bvar_prior_tau = x;", "`f`"),
        ("for k = 1:3, x = k; if f(k), break; end; end; options_.bvar_prior_tau = x;", "`f`"),
        ("x = 0; for k = 1:3, if f(k), continue; end; x = k; end; options_.bvar_prior_tau = x;", "`f`"),
        ("try, f(1); options_.bvar_prior_tau = 1; end", "`f`"),
        ("try, f(1); catch, options_.bvar_prior_tau = 1; end", "`f`"),
        ("eval('options_.bvar_prior_tau = 1;');", "eval"),
        ("eval(f(1));", "`f`"),
        ("x = evalc(f(1));", "`f`"),
        ("load absent.mat", "absent.mat"),
        ("run('absent')", "run"),
    ],
)
def test_what_is_not_evaluated_leaves_the_option_unknown(text, named):
    host = run(f"{text}\nbvar_density 2;")
    (tau,) = host.taus()
    assert isinstance(tau, Unknown)
    assert named in tau.reason
    assert tau.position.line == 1
    assert len(host.messages) == 1


@pytest.mark.parametrize(
    "text",
    [
        "close all; clc; clear all; hold on; addpath('tools'); warning off",
        "figure; plot(x(100), 'r--'); title('100% y'); my_plots;",
        "system('touch marker'); save out.mat; xlswrite('out.xls', 1);\n!touch marker",
        "fid = fopen('out', 'w'); fprintf(fid, '%d', 1); fclose(fid);",
        "s.a = f(1); s.b = 3; options_.bvar_prior_tau = s.b;",
        "x = f(1); x = 3; options_.bvar_prior_tau = x;",
        "if 0 && f(1), options_.bvar_prior_tau = 1; end",
        "if f(1), error('no'); end",
        "for k = f(1)\nstoch_simul(irf = 5);\nend",
        "eval(['x' num2str(1) ' = 2;']);",
        "load absent.mat a b",
        "function y = f(x)\noptions_.bvar_prior_tau = 1;\nend",
    ],
)
def test_what_bears_on_no_result_is_passed_over(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    host = run(f"{text}\nbvar_density 2;")
    assert host.taus() == [3]
    assert not list(tmp_path.iterdir())


def test_a_dsge_command_in_doubt_puts_its_options_in_doubt():
    assert isinstance(run("if f(1)\nstoch_simul(irf = 5);\nend").options["irf"], Unknown)


def test_one_notice_gathers_all_passes_of_a_loop():
    (notice,) = run("close all\nfor k = 1:50\nplot(k);\nend").messages
    assert notice.text.endswith("close (line 1) and plot (line 3)")


@pytest.mark.parametrize(
    "text",
    [
        "if f(1)\nbvar_density 2;\nend",
        "for k = 1:f(1)\nbvar_density 2;\nend",
        "while f(1), bvar_density(2); end",
        "if f(1), return; end\nbvar_density 2;",
        "for k = 1:2, if f(1), continue; end\nbvar_density 2;\nend",
        "for k = 1:2, bvar_density(2); if f(1), break; end, end",
        "try, f(1); catch\nbvar_density 2;\nend",
        "x = 1; bvar_density(f(1));",
    ],
)
def test_a_command_that_hangs_on_an_unknown_is_a_fault(text):
    error = fault(text)
    assert "`f`" in error.message
    assert error.position.line == 1


def test_a_doubtful_continue_spares_the_commands_before_it():
    assert len(run("for k = 1:2\nbvar_density 2;\nif f(k), continue; end\nplot(k);\nend").commands) == 2


@pytest.mark.parametrize("word", ["return", "exit"])
def test_the_file_can_end_early(word):
    assert not run(f"if 1, {word}; end\nbvar_density 2;").commands


def test_commands_called_as_functions():
    host = run("p = 2; bvar_density(p + 1); bvar_irf(p, 'SquareRoot'); feval('bvar_forecast', 1);")
    made = [(it.name, it.lags.value, it.scheme and it.scheme.text) for it, _ in host.commands]
    assert made == [("bvar_density", 3, None), ("bvar_irf", 2, "SquareRoot"), ("bvar_forecast", 1, None)]


@pytest.mark.parametrize(
    "text",
    [
        "x = bvar_density(2);",
        "arrayfun(@(p) bvar_density(p), 1:2);",
        "eval('bvar_density(2)');",
        "x = 1; bvar_density(first_obs = 9) 2;",
        "x = 1; bvar_density([1 2]);",
        "x = 1; bvar_densty 2;",
    ],
)
def test_a_command_is_never_passed_over(text):
    assert "bvar_density" in str(fault(text))


def test_the_users_own_files_are_searched_for_what_they_assign(tmp_path):
    (tmp_path / "tools").mkdir()
    (tmp_path / "tools" / "settings.m").write_text("options_.irf = 5;")
    (tmp_path / "tune.m").write_text(
        "function tune(x)\ninner\nfunction inner\nglobal options_\noptions_.a = 1;"
    )
    (tmp_path / "mean.m").write_text("function y = mean(x)\ny = 0; options_.bvar_prior_tau = 1;\nend")
    (tmp_path / "wrapper.m").write_text("function wrapper(p)\nbvar_density(p);\nend")
    host = run("addpath(genpath('tools')); settings; tune(1); y = mean(2);", folder=tmp_path)
    assert all(isinstance(host.value(name), Unknown) for name in ["options_.irf", "y"])
    assert isinstance(host.options["a"], Unknown)
    assert host.options["bvar_prior_tau"] == 3
    assert "bvar_density" in fault("wrapper(2)", folder=tmp_path).message


@pytest.mark.parametrize(
    "line", ["save us y", "save('-v7', 'us.mat');", "writematrix(y, 'US.csv');", "k = fopen('us.m', 'w');"]
)
def test_data_that_a_line_would_have_written_is_a_fault(line):
    assert fault(f"options_.datafile = 'us';\n{line}\nbvar_density 2;").position.line == 2
    assert run(f"options_.datafile = 'uk';\n{line}\nbvar_density 2;").commands


def test_a_file_of_another_format_may_be_written():
    assert run(
        "options_.datafile = 'us.csv'; save us.mat; save us; fopen('us.csv');\nbvar_density 2;"
    ).commands


def test_seeds():
    host = run("set_dynare_seed(7); rng(3, 'twister'); set_dynare_seed('reset'); rng default; rng(f(1));")
    assert host.seeds[:4] == [7, 3, 3, None]
    assert isinstance(host.seeds[4], Unknown)
    assert "whole number" in fault("rng(1.5)").message


def test_a_check_makes_pending_what_follows_from_results():
    host = run(
        "bvar_density 2;\n[m, k] = max(oo_.bvar.log_marginal_data_density);\ndisp(m)\nx = 1; y = 1;\n"
        "if m > 0\nx = 2;\nbvar_density 1;\nerror('no');\nelse\noptions_.irf = 3;\nbvar_density 3;\nend\n"
        "while true\nbvar_density 4;\nif m < 0, break; end\nend\nfor j = 1:k\nbvar_density 5;\nend",
        checking=True,
    )
    assert [command.lags.value for command, _ in host.commands] == [2, 1, 3, 4, 5]
    assert [host.value(name) for name in ["k", "x", "j", "options_.irf", "y"]] == [Pending()] * 4 + [1]
    assert not host.messages


def test_variables_last_between_runs_and_copies_are_independent():
    host = run("x = [1 2]; x(1) = 3; s.a = 1;")
    twin = host.session.copy(Recorder())
    twin.run(statements("x(1) = 7; s.a = 7;"))
    host.session.run(statements("x(2) = 4;"))
    np.testing.assert_array_equal(host.value("[x s.a]"), [[3, 4, 1]])
    np.testing.assert_array_equal(twin.value(MatlabLine("[x s.a]", Position("", 1))), [[7, 2, 7]])


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("x = 3", "x = 3\n"),
        ("1/3, disp(-754.240414)", "ans = 0.3333\n-754.2404\n"),
        ("format long; disp(pi)", "3.141592653589793\n"),
        ("options_.irf = 8", "options_.irf = 8\n"),
        ("disp('it''s 100% so; really')", "it's 100% so; really\n"),
        ("disp hello", "hello\n"),
        ("disp([1 -20; NaN 4])", "     1   -20\n   NaN     4\n"),
        ("x = [0.5 1]", "x =\n\n   0.5000   1.0000\n\n"),
        ("s.a = 1; s.b = {1}; disp(s)", "    a: 1\n    b: [1x1 cell]\n"),
        ("fprintf(1, '%d%%\\n', 5); disp([])", "5%\n"),
    ],
)
def test_printing(text, printed):
    assert run(text).printed == printed


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("x = [1 2];\ny = x(3);", 2, "past the end"),
        ("x = [1 2];\ny = x(0.5);", 2, "whole number"),
        ("x = [1 2] + [1 2 3];", 1, "1x2 and 1x3"),
        ("x = 1;\nerror('tau is %d', 3);", 2, "tau is 3"),
        ("assert(1 > 2, 'never');", 1, "never"),
        ("x = 1;\nfor k = 1:2\nbvar_density 2;", 2, "no `end`"),
        ("x = 1;\nend", 2, "closes nothing"),
        ("for k = 1:2\nelse\nend", 2, "no `if`"),
        ("x = [1 2\nbvar_density 2;", 1, "never closed"),
    ],
)
def test_faults_name_their_line(text, line, words):
    error = fault(text)
    assert error.position.line == line
    assert words in error.message
