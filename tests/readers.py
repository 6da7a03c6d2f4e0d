"""Reading an LP or MPS file with each solver's own reader: the optimum, or else the status."""

import highspy
import pyscipopt


def read_by_scip(path):
    problem = pyscipopt.Model()
    problem.hideOutput()
    problem.readProblem(str(path))
    problem.optimize()
    return problem.getObjVal() if problem.getStatus() == "optimal" else problem.getStatus()


def highs_with(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs


def read_by_highs(path):
    highs = highs_with(path)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.run()
    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    return highs.getObjectiveValue() if status == "optimal" else status
