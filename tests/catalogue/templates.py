"""The templates that the source declares, in classes of `Grounds` and `Sentences`."""

import ast
import re

DECLARATION = re.compile(r"^class \w+\((Grounds|Sentences)\):", re.MULTILINE)


def classes_in(path):
    """Each class's templates, by member."""
    text = path.read_text()
    if not DECLARATION.search(text):
        return {}
    return {
        node.name: {each.targets[0].id: _template(each.value) for each in node.body if isinstance(each, ast.Assign)}
        for node in ast.parse(text).body
        if isinstance(node, ast.ClassDef) and {"Grounds", "Sentences"} & set(map(ast.unparse, node.bases))
    }


def declared_in(path):
    return {name.lower(): template for members in classes_in(path).values() for name, template in members.items()}


def _template(value):
    return ast.literal_eval(value.elts[-1] if isinstance(value, ast.Tuple) else value)
