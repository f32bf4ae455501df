"""Argument checks. Each returns the clean value or raises a ValueError that names the argument."""

import reprlib
from numbers import Integral
from typing import Any

import numpy as np

EPS = float(np.finfo(float).eps)
MAX_MODES = 250_000
MAX_DENSE_MODES = 10_000  # where there is a matrix over the modes, as in a circuit


def integer(name: str, value: Any, minimum: int = 0, maximum: int | None = None) -> int:
    if isinstance(value, np.ndarray | np.floating) and value.ndim == 0:
        value = value.item()
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole:
        raise ValueError(f"{name} must be an integer, got {reprlib.repr(value)}")
    if value < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {value}")
    if maximum is not None and value > maximum:
        raise ValueError(f"{name} must be at most {maximum}, got {value}")
    return int(value)


def mode_index(value: Any, modes: int) -> int:
    mode = integer("mode", value)
    if mode >= modes:
        raise ValueError(f"mode {mode} is out of range: the modes are 0 to {modes - 1}")
    return mode


def dense(value: Any) -> Any:
    """The entries of a SciPy sparse matrix or a QuTiP operator; anything else as it is."""
    for method in ("toarray", "full"):
        if hasattr(value, method):
            return getattr(value, method)()
    return value


def precision(value: Any) -> float:
    """The relative rounding of the type in which the entries were given."""
    kind = np.asarray(dense(value)).dtype
    return max(EPS, float(np.finfo(kind).eps)) if kind.kind in "fc" else EPS


def array(name: str, value: Any, ndim: int | None = None) -> np.ndarray:
    """A finite, read-only complex copy."""
    try:
        given = np.asarray(dense(value))
        if given.dtype.kind in "USb" or value is None:
            raise TypeError
        result = np.array(given, dtype=complex, order="C")
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be numeric and of regular shape, got {reprlib.repr(value)}") from None
    if ndim is not None and result.ndim != ndim:
        wanted = ("a single number", "a vector", "a matrix")[ndim]
        raise ValueError(f"{name} must be {wanted}, got shape {result.shape}")
    if not np.isfinite(result).all():
        raise ValueError(f"{name} must be finite, but contains NaN or infinity")
    result.setflags(write=False)
    return result


def real_array(name: str, value: Any, ndim: int | None = None) -> np.ndarray:
    result = array(name, value, ndim)
    if result.imag.any():
        raise ValueError(f"{name} must be real, got {reprlib.repr(value)}")
    return result.real


def rates(name: str, value: Any, ndim: int | None = None) -> np.ndarray:
    result = real_array(name, value, ndim)
    if (result < 0).any():
        raise ValueError(f"{name} cannot be negative, got {result.min():g}")
    return result


def real(name: str, value: Any) -> float:
    return float(real_array(name, value, 0))


def positive(name: str, value: Any) -> float:
    if (result := real(name, value)) <= 0:
        raise ValueError(f"{name} must be positive, got {value}")
    return result


def per_mode(name: str, values: np.ndarray, modes: int) -> np.ndarray:
    """One value for each mode, from one value for all or from a list."""
    if values.shape not in ((), (modes,)):
        raise ValueError(
            f"{name} needs one value, or one for each of {modes} modes; got shape {values.shape}"
        )
    return np.broadcast_to(values, (modes,))


def square(name: str, value: Any) -> np.ndarray:
    matrix = array(name, value, 2)
    if matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"{name} must be a square matrix, got shape {matrix.shape}")
    return matrix


def symmetric(name: str, value: Any, *, conjugate: bool) -> np.ndarray:
    """A Hermitian (or plainly symmetric) matrix, with rounding noise averaged away."""
    matrix = square(name, value)
    mirror = matrix.T.conj() if conjugate else matrix.T
    gap = abs(matrix - mirror)
    if gap.max() > max(1e-10, 10 * precision(value)) * abs(matrix).max():
        j, k = np.unravel_index(gap.argmax(), gap.shape)
        raise ValueError(
            f"{name} must be {'Hermitian' if conjugate else 'symmetric'}, "
            f"but entry [{j}, {k}] is {matrix[j, k]:g} and entry [{k}, {j}] is {matrix[k, j]:g}"
        )
    return array(name, (matrix + mirror) / 2)


def instance(name: str, value: Any, kind: type) -> None:
    if not isinstance(value, kind):
        raise ValueError(f"{name} must be a {kind.__name__}, got {reprlib.repr(value)}")


def read_only(values: np.ndarray) -> np.ndarray:
    view = values.view()
    view.setflags(write=False)
    return view


def restore(state: object, attributes: dict[str, Any]) -> None:
    """Unpickle an immutable object: pickle and deepcopy hand back arrays that can be written."""
    for value in attributes.values():
        if isinstance(value, np.ndarray):
            value.setflags(write=False)
    vars(state).update(attributes)


def store(record: object, **values: Any) -> None:
    """Put checked values into a frozen dataclass."""
    for name, value in values.items():
        object.__setattr__(record, name, value)
