import gc
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba import TypingError

from hawkes_inhib import kernels
from hawkes_inhib.kernels.compile import kernel

CALLER = "from .compile import *\nfrom .below.called import *\nouter = kernel(lambda: inner())\n"
CALLED = "from ..compile import kernel\n@kernel\ndef inner():\n    return {}\n"
USE = "from loops.caller import outer; print(outer(), len(outer.stats.cache_hits))"


def test_the_cache_notices_a_change_to_a_called_kernel_in_a_subfolder(tmp_path):
    (loops := tmp_path / "loops").mkdir()
    shutil.copy(Path(kernels.__file__).with_name("compile.py"), loops)
    (loops / "caller.py").write_text(CALLER)
    (loops / "below").mkdir()
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}

    def value_and_hits(value):
        (loops / "below/called.py").write_text(CALLED.format(value))
        command = [sys.executable, "-c", USE]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [value_and_hits(v) for v in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


def test_a_cache_that_names_a_type_of_an_older_release_is_passed_over(tmp_path):
    (loops := tmp_path / "loops").mkdir()
    shutil.copy(Path(kernels.__file__).with_name("compile.py"), loops)
    source = (
        "from collections import namedtuple\nfrom .compile import kernel\n"
        "{0} = namedtuple('{0}', 'x')\n@kernel\ndef first(pair):\n    return pair.x\n"
    )
    for name in ("Old", "Newer"):
        (loops / "called.py").write_text(source.format(name))
        command = [sys.executable, "-c", f"from loops.called import *; print(first({name}(7)))"]
        assert subprocess.check_output(command, cwd=tmp_path, text=True) == "7\n"


@pytest.mark.parametrize("collecting", [True, False])
def test_the_garbage_collector_is_left_as_it_was_when_compiling_fails(collecting):
    (gc.enable if collecting else gc.disable)()
    try:
        with pytest.raises(TypingError):
            kernel(lambda x: x.missing)(1.0)
        assert gc.isenabled() == collecting
    finally:
        gc.enable()


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_compiled_again_and_heals(tmp_path, damaged):
    use = small_package(tmp_path)
    assert use() == ["1", "0"]
    for path in tmp_path.rglob(damaged):
        os.truncate(path, path.stat().st_size // 2)
    assert [use(), use()] == [["1", "0"], ["1", "1"]]


@pytest.mark.parametrize(
    "fault",
    [
        "import numba.core.caching as c; c.FunctionCache.__init__ = lambda self: None",
        "import numba.core.caching as c; c.IndexDataCacheFile.__init__ = lambda *_, **__: None",
        "import numba.core.caching as c, os; c.IndexDataCacheFile.save = lambda *_: os.close(-1)",
    ],
    ids=["other arguments", "renamed attribute", "full disk"],
)
def test_a_cache_that_cannot_work_is_done_without(tmp_path, fault):
    use = small_package(tmp_path)
    assert [use(fault), use(fault)] == [["1", "0"], ["1", "0"]]


def small_package(folder):
    """A function that runs one kernel in a new process, and gives its value and cache hits."""
    (folder / "loops/below").mkdir(parents=True)
    shutil.copy(Path(kernels.__file__).with_name("compile.py"), folder / "loops")
    (folder / "loops/caller.py").write_text(CALLER)
    (folder / "loops/below/called.py").write_text(CALLED.format(1))

    def use(first="pass"):
        command = [sys.executable, "-c", f"{first}; {USE}"]
        return subprocess.check_output(command, cwd=folder, text=True).split()

    return use
