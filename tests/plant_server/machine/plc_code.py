"""Runs the code in plc/ by translating it to Python. Only what that code uses is understood."""

import re
from types import SimpleNamespace

from blark.parse import get_parser
from lark import Token

OPERATORS = {"AND": "and", "OR": "or", "NOT": "not", "<>": "!=", "=": "=="}
DEFAULTS = {"BOOL": "False", "REAL": "0.0", "UDINT": "0", "TON": "Ton(clock)"}


class Ton:
    def __init__(self, clock):
        self.clock, self.since_ms, self.Q = clock, None, False

    def __call__(self, IN, PT):
        if not IN or self.since_ms is None:
            self.since_ms = self.clock.now_ms if IN else None
        self.Q = bool(IN) and self.clock.now_ms - self.since_ms >= PT


def parts(tree):
    return [child for child in tree.children if child is not None]


def expression(tree):
    if isinstance(tree, Token):
        return OPERATORS.get(str(tree), str(tree))
    texts = [expression(part) for part in parts(tree)]
    match tree.data:
        case "true" | "false":
            return tree.data.capitalize()
        case "multi_element_variable":
            return ".".join(texts)
        case "param_assignment":
            return "=".join(texts)
        case "function_call":
            return f"{texts[0]}({', '.join(texts[1:])})"
    assert len(texts) == 1 or "expression" in tree.data, tree.data
    return texts[0] if len(texts) == 1 else f"({' '.join(texts)})"


def statements(tree):
    first, *rest = parts(tree)
    match tree.data:
        case "statement_list":
            return [line for part in parts(tree) for line in statements(part)]
        case "assignment_statement":
            return [f"{expression(first)} = {expression(rest[-1])}"]
        case "function_call_statement":
            return [expression(first)]
        case "else_clause":
            return ["else:", *(f"  {line}" for line in statements(first))]
        case "if_statement" | "else_if_clause":
            head = f"{'if' if tree.data == 'if_statement' else 'elif'} {expression(first)}:"
            body = [f"  {line}" for line in statements(rest[0])]
            return [head, *body, *(line for clause in rest[1:] for line in statements(clause))]
    raise AssertionError(f"unknown statement {tree.data}")


class FunctionBlock:
    def __init__(self, source):
        tree = get_parser().parse(source, start="iec_source")
        self.clock = SimpleNamespace(now_ms=0)
        self.variables = {"Ton": Ton, "clock": self.clock}
        for declaration in tree.find_data("var1_init_decl"):
            names, spec = parts(declaration)
            type_name, *initial = map(expression, parts(spec))
            exec(
                f"{expression(names)} = {initial[0] if initial else DEFAULTS[type_name]}",
                self.variables,
            )
        body = next(
            p for p in parts(tree.children[0]) if getattr(p, "data", "") == "statement_list"
        )
        self._code = compile("\n".join(statements(body)), "block", "exec")
        assert set(self._code.co_names) <= {*self.variables, "Q"}, "an undeclared variable"

    def scan(self, scan_ms):
        self.clock.now_ms += scan_ms
        exec(self._code, self.variables)


class SynchronizedActions:
    def __init__(self, source):
        self.variables, actions = {"AC_TIMER": [0.0], "R12": 0}, {}
        for line in filter(None, (line.split(";")[0].strip() for line in source.splitlines())):
            if action := re.fullmatch(r"IDS=(\d+) WHENEVER (.+) DO (.+)", line.replace("$", "")):
                condition = re.sub("AND|OR|<>", lambda found: OPERATORS[found[0]], action[2])
                assert int(action[1]) not in actions
                actions[int(action[1])] = f"if {condition}: {'; '.join(action[3].split())}"
            elif line not in ("STOPRE", "M17"):
                exec("; ".join(line.split()), self.variables)
        self._code = compile("\n".join(actions[id_] for id_ in sorted(actions)), "actions", "exec")

    def scan(self, scan_ms):
        self.variables["AC_TIMER"][0] += scan_ms / 1000
        self.variables["AC_OVR"] = 100
        exec(self._code, self.variables)
