"""python -m tests.warm_up: fills the caches of kernels and bytecode, which each test worker would else fill itself."""

from importlib import import_module

from edge import Monitor
from edge.models.loader import shipped_models


def compile_kernels():
    for name in shipped_models():
        Monitor(250, models=[name])


if __name__ == "__main__":
    compile_kernels()
    import_module("trainer.tf")
