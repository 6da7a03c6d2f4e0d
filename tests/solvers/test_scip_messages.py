import pyscipopt
import pytest

from netdsl.solvers.scip.messages import errors_hidden


def fail():
    with pytest.raises(OSError):
        pyscipopt.Model().readProblem("no such file.lp")


def test_errors_are_hidden_only_for_a_while(capfd):
    with errors_hidden():
        fail()
    assert "ERROR" not in capfd.readouterr().err
    fail()
    assert "ERROR" in capfd.readouterr().err
