import networkx as nx
import pytest

from tests.views.answers import AWKWARD, split

MODEL = """param least = 1
network net undirected { edges(from, to, cost) }
design open on net
constraint enough: sum(open[e] for e in net.edges) >= least
minimize sum(e.cost * open[e] for e in net.edges)
"""


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    shells = pytest.importorskip("IPython.core.interactiveshell")
    from traitlets.config import Config

    settings = Config(HistoryManager={"enabled": False})
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(shells.sys.modules, "__main__", shells.sys.modules["__main__"])  # the shell replaces it
        shell = shells.InteractiveShell.instance(ipython_dir=str(tmp_path_factory.mktemp("ipython")), config=settings)
        shell.run_cell("%load_ext netdsl").raise_error()
        shell.user_ns["roads"] = nx.Graph([("A", "B", {"cost": 3}), ("B", "C", {"cost": 4})])
        yield shell
        shells.InteractiveShell.clear_instance()


def test_a_cell_is_solved_with_the_notebooks_data(shell):
    ran = shell.run_cell(f"%%netdsl --data net=roads --set least=2 --time-limit 60 --as plan\n{MODEL}")
    assert ran.result.objective == 7 and shell.user_ns["plan"] is ran.result
    shown, _ = shell.display_formatter.format(ran.result)
    assert "<svg" in shown["text/html"] and "2 of 2 edges chosen" in shown["text/html"]


def test_a_variable_can_be_the_instance(shell):
    assert shell.run_cell(f"%%netdsl roads\n{MODEL}").result.objective == 3


@pytest.mark.parametrize(
    ("line", "words"), [("roads", "<cell>:5:"), ("--sett a=1", "--sett"), ("--set a", "NAME=VALUE"), ("'", "quotes")]
)
def test_a_mistake_fails_the_cell_without_a_traceback(shell, capsys, line, words):
    ran = shell.run_cell(f"%%netdsl {line}\n{MODEL.replace('>= least', '>= lest')}")
    printed = "".join(capsys.readouterr())
    assert not ran.success and words in printed and "Traceback" not in printed


def test_a_displayed_result_keeps_names_as_text():
    html = split(AWKWARD)._repr_html_()
    assert "&lt;img" in html and "<img" not in html and "<script" not in html
