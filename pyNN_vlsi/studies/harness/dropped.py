"""What Neo, PyNN, numpy, SciPy, matplotlib and Python have dropped, and today's form of each."""

import re

import numpy as np

_CHANNELS = 'signal.array_annotations["channel_index"], or train.annotations["source_index"]'
_SAVED = 'cells.write_data("data.pkl"), and neo.io.PickleIO to read it'
_ABC = ("Callable", "Iterable", "Mapping", "MutableMapping", "Sequence", "Set", "Sized")

# By the library, how an error names the owner of a missing name, and today's form of each.
_NAMES: dict[tuple[str, str], dict[str, str]] = {
    ("Neo", r"'neo\b|'(Block|Segment|AnalogSignal|SpikeTrain)'"): {
        "analogsignalarrays": "analogsignals",
        "AnalogSignalArray": "AnalogSignal",
        "EventArray": "Event",
        "EpochArray": "Epoch",
        "duplicate_with_new_array": "duplicate_with_new_data",
        "spikes": "spiketrains",
        **dict.fromkeys(
            ("ChannelIndex", "RecordingChannel", "RecordingChannelGroup", "Unit"),
            f"neo.Group; a cell's index is in {_CHANNELS}",
        ),
        **dict.fromkeys(
            ("channel_index", "channel_indexes", "recordingchannelgroups", "list_units"), _CHANNELS
        ),
        "take_spiketrains_by_unit": "segment.filter(source_index=k)",
        **dict.fromkeys(("PyNNTextIO", "PyNNNumpyIO", "NeoHdf5IO"), _SAVED),
    },
    ("PyNN", r"'pyNN\.utility'"): {"colour": "print(text)"},
    ("numpy", r"'(numpy|numpy\.ndarray|pylab)'"): {
        **{name: name for name in ("float", "int", "complex", "object", "str")},
        "product": "numpy.prod",
        "cumproduct": "numpy.cumprod",
        "asscalar": "array.item()",
        "trapz": "numpy.trapezoid",
        "in1d": "numpy.isin",
        "row_stack": "numpy.vstack",
        "rank": "numpy.ndim",
        "alen": "len",
        "math": "Python's own math",
        "warnings": "Python's own warnings",
        "ptp": "numpy.ptp(array)",
        "tostring": "tobytes",
        "itemset": "array[index] = value",
    },
    ("SciPy", r"'scipy\.\w+'"): {
        "imread": "matplotlib.pyplot.imread",
        "imsave": "matplotlib.pyplot.imsave",
        "imresize": "scipy.ndimage.zoom",
        "simps": "simpson",
        "trapz": "trapezoid",
        "cumtrapz": "cumulative_trapezoid",
        **{name: f"scipy.special.{name}" for name in ("comb", "factorial")},
        **{name: f"scipy.signal.windows.{name}" for name in ("gaussian", "hann", "boxcar")},
    },
    ("Matplotlib", r"'(matplotlib[\w.]*|pylab|Axes\w*|FigureCanvas\w*|[XY]Tick)'"): {
        "hold": "nothing in its place, since a plot is always held",
        "set_axis_bgcolor": "set_facecolor",
        "set_color_cycle": "set_prop_cycle(color=colours)",
        "set_window_title": "figure.canvas.manager.set_window_title",
        "get_cmap": "matplotlib.pyplot.get_cmap",
        "spectral": "nipy_spectral",
        "label": "label1",
        "find": "numpy.flatnonzero",
        "normpdf": "scipy.stats.norm.pdf",
        "frange": "numpy.arange",
    },
    ("Python", r"'(time|collections|inspect)'"): {
        "clock": "time.perf_counter",
        "getargspec": "inspect.getfullargspec",
        **{name: f"collections.abc.{name}" for name in _ABC},
    },
}
# Keyword arguments of numpy and matplotlib; None if nothing takes its place.
_KEYWORDS = {
    "normed": "density",
    "axisbg": "facecolor",
    **dict.fromkeys(("basex", "basey"), "base"),
    **dict.fromkeys(("nonposx", "nonposy"), "nonpositive"),
    **dict.fromkeys(("hold", "papertype", "use_line_collection", "warn")),
}
_PLAIN_TIMES = "train.magnitude, or [train.magnitude for train in trains] for several"
# What an error says, then on a line of its own the statement that failed; and what to do.
_ERRORS = {
    r"'dict' object is not callable.*\.size\(\)": (
        "Neo has made size a property. Write segment.size, without brackets."
    ),
    r"SpikeTrain\.sort\(\) got an unexpected|no attribute 'units'.*\bhist\b": (
        f"That function no longer takes Neo's spike trains. Pass {_PLAIN_TIMES}."
    ),
    r"KeyError: 'source_ids?'": 'PyNN has renamed it. Write "channel_id" or "channel_ids".',
    r"ASCII-based formats are not|file extension \S* not supported": (
        f"PyNN no longer writes text files. Write {_SAVED}; for text, numpy.savetxt."
    ),
    r"Cannot record gsyn ": 'PyNN has split it. Write record(["gsyn_exc", "gsyn_inh"]).',
    r"keyword argument 'mask_local'": "PyNN has renamed it. Write mask=None for mask_local=False.",
    r"RNG.*keyword argument '(rank|num_processes)'": "PyNN has dropped it. Write NumpyRNG(seed).",
    r"'list' object has no attribute 'keys'.*\.next\(": (
        'PyNN wants the parameters by name. Write rng.next(n, "uniform", {"low": a, "high": b}).'
    ),
    r"KeyError: 'randint'": 'PyNN has renamed that distribution. Write "uniform_int".',
    r"takes 1 positional argument.*(DC|AC|Current)Source\(": (
        "PyNN wants a current source's parameters by name, as in DCSource(amplitude=0.5)."
    ),
    r"has an inhomogeneous shape": (
        "numpy no longer makes an array of rows that differ in length. Keep them in a list, or "
        "join them with numpy.concatenate."
    ),
    r"only 0-dimensional arrays can be converted": (
        "numpy no longer takes an array of one value for a number. Write array.item()."
    ),
    r"boolean subtract": "numpy no longer subtracts truth values. Write mask.astype(int) first.",
    r"Cannot cast ufunc .* to dtype\('u?int": (
        "numpy no longer rounds into an array of integers. Write a = a * x for a *= x."
    ),
    r"arrays to stack must be passed": "numpy no longer stacks a generator. Write list(...).",
    r"\.set\(\) got an unexpected keyword argument '[a-zA-Z]*[A-Z]": (
        "Matplotlib now wants such names in lower case, as in markersize=2."
    ),
    r"gca\(\) got an unexpected": 'Write figure.add_subplot(projection="3d") for gca(...).',
    r"'spectral' is not a valid": 'Matplotlib has renamed it. Write "nipy_spectral".',
    r"'seaborn[\w-]*' is not a valid": (
        'Matplotlib has renamed these styles. Write "seaborn-v0_8" for "seaborn".'
    ),
    r"axes\.color_cycle": 'Write rcParams["axes.prop_cycle"] = cycler(color=colours).',
    r"text\.fontsize": 'Matplotlib has renamed it. Write "font.size".',
    r"argument to subplot must be|Number of (rows|columns) must be|num must be an integer": (
        "Matplotlib now wants integers there. Write subplot(2, 1, 1), with int(...) if need be."
    ),
    r"keyword grid_b is not": "Matplotlib has renamed it. Write grid(visible=True).",
    r"bar\(\) missing 1 .*'x'": "Matplotlib has renamed it. Write x= for left=.",
    r"annotate\(\) missing 1 .*'text'": "Matplotlib has renamed it. Write text= for s=.",
    r"not a valid value for origin": 'Matplotlib now wants origin="lower" or "upper" in full.',
    r"'Qt4\w+' is not a valid": 'Matplotlib has dropped that backend. Write "QtAgg" or "Agg".',
}


def advice(complaint: str, statement: str) -> str:
    """For an error, given as "its type: its message", in a statement. Empty if none applies."""
    if missing := re.search(r"(?:has no attribute|cannot import name) '(\w+)'", complaint):
        name = missing[1]
        for (library, owner), forms in _NAMES.items():
            if name in forms and re.search(owner, complaint):
                return f"{library} has dropped {name}. Write {forms[name]}."
        if "'scipy'" in complaint and (hasattr(np, name) or hasattr(np.random, name)):
            home = "numpy" if hasattr(np, name) else "numpy.random"
            return f"SciPy no longer repeats numpy's names. Write {home}.{name}."
    keyword = re.search(r"unexpected keyword argument '(\w+)'", complaint)
    if keyword and keyword[1] in _KEYWORDS:
        today = _KEYWORDS[keyword[1]]
        return f"{keyword[1]}= has been dropped. " + (f"Write {today}=." if today else "Remove it.")
    both = f"{complaint}\n{statement}"
    return next((said for pattern, said in _ERRORS.items() if re.search(pattern, both, re.S)), "")
