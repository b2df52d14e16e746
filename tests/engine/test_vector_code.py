import re

from numba import njit

from wattsweep.engine.battery import charge, unpack
from wattsweep.engine.lanes import WIDTH, load, rows, store


def test_the_battery_model_compiles_to_vector_instructions():
    @njit
    def step(block, state):
        store(state, 0, charge(unpack(block), load(state, 0), load(state, 1))[1])

    step(rows(16), rows(2))
    (signature,) = step.signatures
    assert f"fmul <{WIDTH} x double>" in step.inspect_llvm(signature)
    assert re.search(r"mulpd|fmul\S*\s+[vz]\d|fmul\.2d", step.inspect_asm(signature))  # x86 or Arm
