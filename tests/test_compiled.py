import os
import subprocess
import sys

import numba

from asr.support import compiled

KERNELS = """
import sys
import numba
import numpy as np
from asr.support import compiled

if "untried" in sys.argv:
    compiled._TRIED_RELEASES.clear()

@compiled.kernel
def doubled(values):
    return 2 * values

@compiled.kernel
def total(values):
    return doubled(values).sum()

if "changed" in sys.argv:  # as if the private names had moved
    numba.core.runtime.rtsys = None
found = doubled(np.arange(3.0))
print(found[2], len(doubled.stats.cache_hits), "numba.np.polynomial.polynomial_core" in sys.modules)
if "more" in sys.argv:
    print(total(np.arange(3.0)))
"""


def test_a_cached_kernel_loads_without_the_compiler_or_else_in_the_usual_way(tmp_path):
    (script := tmp_path / "kernels.py").write_text(KERNELS)

    def run(*words):
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, script, *words], env=variables, text=True)

    is_tried = numba.version_info.short in compiled._TRIED_RELEASES
    assert run() == "4.0 0 True\n"
    assert run("more") == f"4.0 1 {not is_tried}\n6.0\n"
    assert run("untried") == run("changed") == "4.0 1 True\n"
