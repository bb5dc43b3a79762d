"""Between dicts of NumPy arrays or PyTorch tensors, and the library's tensors."""

import contextlib
import ctypes
import os
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native import Tensor, call, library, text
from .errors import BadInput

Model = Mapping[str, Any]
"""Names, and NumPy arrays or PyTorch tensors: a `state_dict`, for one."""


def _torch_of(value: Any) -> Any:
    """PyTorch, if this is its tensor. Whoever has one has imported it."""
    torch = sys.modules.get("torch")
    return torch if torch is not None and isinstance(value, torch.Tensor) else None


def _plain(name: str, value: Any) -> tuple[NDArray[Any], str]:
    """The values in C order and this machine's byte order, and their type."""
    try:
        if torch := _torch_of(value):
            value = value.detach().cpu()
            value = value.to_dense() if value.is_sparse else value
            if value.dtype == torch.bfloat16:
                return _plain(name, value.contiguous().view(torch.int16))[0], "bfloat16"
            value = value.numpy()
        array = np.asarray(value)
    except (TypeError, ValueError, RuntimeError) as error:
        raise BadInput(f'tensor "{name}" is not an array: {error}', "bad_model_file") from error
    return np.require(array, array.dtype.newbyteorder("="), "C"), array.dtype.name


@contextlib.contextmanager
def borrowed(model: Model | str | os.PathLike[str]) -> Iterator[int]:
    arrays = []
    if isinstance(model, str | os.PathLike):
        handle = call("tensors_open", text(model))
    elif isinstance(model, Mapping) and all(isinstance(name, str) for name in model):
        tensors = (Tensor * len(model))()
        for index, (name, value) in enumerate(model.items()):
            array, kind = _plain(name, value)
            arrays.append(array)
            shape = (ctypes.c_uint64 * array.ndim)(*array.shape)
            tensors[index] = Tensor(
                text(name), text(kind), shape, array.ndim, array.ctypes.data, array.nbytes
            )
        handle = call("tensors_wrap", tensors, len(tensors))
    else:
        raise BadInput(
            f"a model is a file, or a dict from names to arrays such as model.state_dict(), "
            f"and not this {type(model).__name__}",
            "bad_model_file",
        )
    try:
        yield handle
    finally:
        library.rbk_tensors_free(handle)


def _copy(tensor: Tensor) -> NDArray[Any]:
    kind = tensor.type.decode()
    array = np.empty(tensor.shape[: tensor.rank], np.uint16 if kind == "bfloat16" else kind)
    ctypes.memmove(array.ctypes.data, tensor.data, tensor.size)
    if kind == "bfloat16":
        return (array.reshape(-1).astype(np.uint32) << 16).view(np.float32).reshape(array.shape)
    return array


def take(handle: int) -> dict[str, NDArray[Any]]:
    """Frees the library's tensors. NumPy has no bfloat16, so that becomes float32."""
    try:
        tensors = [Tensor() for _ in range(library.rbk_tensors_count(handle))]
        for index, tensor in enumerate(tensors):
            library.rbk_tensors_get(handle, ctypes.byref(tensor), index)
        return {tensor.name.decode(): _copy(tensor) for tensor in tensors}
    finally:
        library.rbk_tensors_free(handle)


def shaped_like(arrays: dict[str, NDArray[Any]], like: Model) -> dict[str, Any]:
    """`like`, with the arrays in place of its own, each in the type that it replaces."""
    if set(arrays) == {""} and len(like) == 1:
        arrays = dict.fromkeys(like, arrays[""])
    result = dict(like)
    for name, array in arrays.items():
        if name not in like or np.shape(like[name]) != array.shape:
            raise BadInput(
                f'`like` needs a tensor "{name}" of shape {array.shape}', "layout_mismatch"
            )
        own = like[name]
        if torch := _torch_of(own):
            result[name] = torch.from_numpy(array).to(own.device, own.dtype)
        else:
            result[name] = array.astype(np.asarray(own).dtype, copy=False)
    return result
