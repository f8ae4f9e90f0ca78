"""Compile the kernels before the tests, whose processes would each compile all of them."""

from concurrent.futures import ProcessPoolExecutor

from hhtcore.cli.compile import EXERCISES

if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for compiling in [pool.submit(exercise) for exercise in EXERCISES.values()]:
            compiling.result()
