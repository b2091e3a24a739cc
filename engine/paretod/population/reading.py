"""Users' numbers as an array, without the losses that NumPy's own conversion allows."""

from typing import Any

import numpy as np

from paretod.arrays import FloatArray


def real_numbers(values: Any) -> FloatArray:
    """A masked value is NaN. One with an imaginary part raises `ValueError`, as does what is no number."""
    array = np.asarray(unmasked(values))
    if array.dtype.kind == "O":  # whose elements may be masked or complex
        array = np.asarray(unmasked(array.tolist()))
    if array.dtype.kind == "c":
        if (is_complex := np.abs(array.imag) > 0).any():
            raise ValueError(f"{array[is_complex][0]} is complex; take its real part or its size, or give NaN")
        array = array.real
    return np.asarray(array, np.float64)


def unmasked(values: Any) -> Any:
    """The same values, with NaN for each that is masked, in lists too."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(values.mask, np.nan, values.data) if values.mask.any() else values.data
    if isinstance(values, list | tuple):
        return [each if isinstance(each, float) else unmasked(each) for each in values]
    return values
