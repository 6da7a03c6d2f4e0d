import json
import re

from netdsl.editor.vocabulary import CLAUSES
from netdsl.syntax.automaton import automaton
from tests.support import ROOT

TEXT = (ROOT / "grammar" / "netdsl.tmLanguage.json").read_text()


def values_of(key, node):
    if isinstance(node, dict):
        yield from [node[key]] if key in node else []
        node = list(node.values())
    for part in node if isinstance(node, list) else ():
        yield from values_of(key, part)


def test_every_keyword_and_clause_is_highlighted():
    grammar = json.loads(TEXT)
    patterns = [re.compile(pattern).pattern for key in ("match", "begin") for pattern in values_of(key, grammar)]
    highlighted = set(re.findall(r"[a-z]+", re.sub(r"\\.", " ", " ".join(patterns))))
    keywords = {word for row in automaton().actions for word in row if word.isalpha() and word.islower()}
    assert keywords.union(*CLAUSES.values()) - highlighted == set()


def test_every_rule_is_defined_and_used():
    grammar = json.loads(TEXT)
    assert set(values_of("include", grammar)) == {f"#{name}" for name in grammar["repository"]}
