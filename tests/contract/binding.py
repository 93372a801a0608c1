"""Binds a call against the real signature of a RAPIDS function, without calling it."""

import ast
import enum
import inspect
import re
import sys
from pathlib import Path

import cupy


def _from_source(parameters):
    """A signature from the text of a parameter list, without its annotations and default values."""
    parameters = parameters.replace("\\*", "*")  # A docstring may escape its stars.
    arguments = ast.parse(f"def f({parameters}): ...").body[0].args
    for argument in ast.walk(arguments):
        argument.annotation = None
    arguments.defaults = [ast.Constant(None) for _ in arguments.defaults]
    arguments.kw_defaults = [default and ast.Constant(None) for default in arguments.kw_defaults]
    return inspect.signature(eval(f"lambda {ast.unparse(arguments)}: None"))


def _from_stub(cls):
    stub = Path(sys.modules[cls.__module__].__file__)
    stub = stub.with_name(stub.name.partition(".")[0] + ".pyi")
    for node in ast.walk(ast.parse(stub.read_text() if stub.exists() else "")):
        if isinstance(node, ast.ClassDef) and node.name == cls.__name__:
            return next((ast.unparse(item.args) for item in node.body if getattr(item, "name", "") == "__init__"), None)
    if not cls.__doc__ and (source := stub.with_suffix(".pyx")).exists():
        found = re.search(rf"class {cls.__name__}\b.*?def __cinit__\((.*?)\):", source.read_text(), re.DOTALL)
        return _without_c_types(" ".join(found[1].split()))
    return None


def _without_c_types(parameters):
    return re.sub(r"(^|, )(?:[\w.]+ )+(?=\w+(?:[=,:]|$))", r"\1", parameters)


def _from_docstring(function):
    """Cython writes a signature on the first line."""
    return _without_c_types(re.match(r"[\w.]+\((.*)\)(?: ->.*)?$", function.__doc__.strip().splitlines()[0])[1])


def signature_of(function):
    if isinstance(function, cupy.ufunc):
        return _from_source(", ".join(f"x{k}" for k in range(function.nin)) + ", /, out=None, *, dtype=None")
    try:
        signature = inspect.signature(function)
        if next(iter(signature.parameters), "") != "args":  # not just (*args, **kwargs)
            return signature
    except (TypeError, ValueError):
        pass
    stub = inspect.isclass(function) and _from_stub(function)
    return _from_source(
        re.sub(r"^self,? ?", "", stub or _from_docstring(function))
        if inspect.isclass(function)
        else _from_docstring(function)
    )


def bind(function, args, kwargs, also_accepts=()):
    """Raises TypeError if the call does not fit. A keyword that only **kwargs would swallow does not fit."""
    signature = signature_of(function)
    signature.bind(*args, **kwargs)
    if swallowed := kwargs.keys() - signature.parameters.keys() - set(also_accepts):
        raise TypeError(f"{function} has no parameter {swallowed}")


class Checked:
    """Stands for a real module, class or instance. Attributes must exist, and calls must bind.

    Calling a class gives a Checked instance. Anything else gives what ``results`` has under its name.
    """

    def __init__(self, real, results, log, is_instance=False, bound=False):
        vars(self).update(_real=real, _results=results, _log=log, _is_instance=is_instance, _bound=bound)

    def __getattr__(self, name):
        found = getattr(self._real, name)
        if name.startswith("__") or isinstance(found, str | enum.EnumType):
            return found
        if callable(found) or inspect.ismodule(found):
            return Checked(found, self._results, self._log, bound=self._is_instance)
        return self._result(name)

    def _result(self, name):
        result = self._results.get(name)
        return Checked(result, self._results, self._log, is_instance=True) if inspect.isclass(result) else result

    def __call__(self, *args, **kwargs):
        name = getattr(self._real, "__name__", "")
        self._log.append(name)
        if not self._is_instance:
            bind(self._real, (None,) * self._bound + args, kwargs, self._results.get(f"{name} keywords", ()))
        if inspect.isclass(self._real) and not self._is_instance and name not in self._results:
            return Checked(self._real, self._results, self._log, is_instance=True)
        return self._result(name)

    def __instancecheck__(self, value):
        return isinstance(value, Checked) and issubclass(value._real, self._real)

    def __enter__(self):
        assert hasattr(self._real, "__enter__")
        return self

    def __exit__(self, *problem):
        return False
