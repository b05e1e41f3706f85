"""Turns a kernel's portable LLVM code into machine code for any target."""

import functools

from llvmlite import binding

from mwc_gpu.jit import shuffle
from mwc_gpu.jit.targets import Target


def object_code(portable: bytes, entry: str, target: Target) -> bytes:
    _start_all_targets()
    machine, module = target.machine(), binding.parse_bitcode(portable)
    lookups = binding.parse_assembly(str(shuffle.definitions(target)))
    for one in (module, lookups):
        one.triple, one.data_layout = target.triple, str(machine.target_data)
    module.link_in(lookups)
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != entry:
            value.linkage = "internal"
    options = binding.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization, options.slp_vectorization = True, False
    builder = binding.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    # Such a name would be found only in a process that has loaded Numba.
    foreign = [one.name for one in module.functions if one.is_declaration and "numba" in one.name]
    assert not foreign, foreign
    return bytes(machine.emit_object(module))


@functools.cache
def _start_all_targets() -> None:
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
