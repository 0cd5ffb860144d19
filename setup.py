"""The compiled extensions; everything else is in pyproject.toml."""

import os
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

KERNELS = Path("pavopt/_kernels")
# None of these reorders arithmetic, and -fopenmp-simd needs no OpenMP library.
FLAGS = ["-O3", "-fno-wrapv", "-fno-math-errno", "-fno-trapping-math", "-fopenmp-simd"]
CHECKED = os.environ.get("PAVOPT_BOUNDS_CHECKS") == "1"


class Build(build_ext):
    """Use each tuning flag that the compiler accepts."""

    def accepts(self, flag: str) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text("int main(void) { return 0; }\n")
            try:
                self.compiler.compile([str(source)], output_dir=folder, extra_postargs=[flag])
            except CompileError:
                return False
        return True

    def build_extensions(self) -> None:
        if self.compiler.compiler_type != "msvc":
            flags = [flag for flag in [*FLAGS, "-g" if CHECKED else "-g0"] if self.accepts(flag)]
            for extension in self.extensions:
                extension.extra_compile_args += flags
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()


extensions = [
    Extension(
        f"pavopt._kernels.{source.stem}",
        [source.as_posix()],
        include_dirs=[KERNELS.as_posix()],
        depends=[header.as_posix() for header in KERNELS.glob("*.h")],
    )
    for source in sorted(KERNELS.glob("*.pyx"))
]
directives = {"language_level": 3, "boundscheck": CHECKED, "wraparound": False, "cdivision": True}
modules = cythonize(extensions, build_dir=f"build/{'checked' if CHECKED else 'cython'}", compiler_directives=directives)
setup(ext_modules=modules, cmdclass={"build_ext": Build})
