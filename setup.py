"""The compiled extensions; everything else is in pyproject.toml."""

import hashlib
import os
import shutil
import sysconfig
import tempfile
from pathlib import Path

import Cython
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

KERNELS = Path("pavopt/_kernels")
KEPT = Path("build/kept")
# None of these reorders arithmetic, and -fopenmp-simd needs no OpenMP library.
FLAGS = ["-O3", "-fno-wrapv", "-fno-math-errno", "-fno-trapping-math", "-fopenmp-simd", "-ffp-contract=fast"]
# These of GCC's passes spend their time on Cython's own code. The kernels say what is to be inlined.
FLAGS += ["-fno-ipa-cp-clone", "-fno-gcse-after-reload", "--param=max-inline-insns-auto=0"]
CHECKED = os.environ.get("PAVOPT_BOUNDS_CHECKS") == "1"
DIRECTIVES = {"language_level": 3, "boundscheck": CHECKED, "wraparound": False, "cdivision": True}
DIRECTIVES |= {"binding": False, "auto_pickle": False}  # each adds code to compile, and no kernel needs it
SETTINGS = ("CC", "CFLAGS", "CPPFLAGS", "LDFLAGS", "LDSHARED", "ARCHFLAGS", "PAVOPT_BOUNDS_CHECKS")


def fingerprint() -> str:
    """Of all that a build depends on."""
    sources = sorted(path for path in KERNELS.rglob("*") if path.suffix in (".pyx", ".pxi", ".h", ".c"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in [Path("setup.py"), *sources]))
    digest.update(repr([Cython.__version__, sysconfig.get_platform(), *map(os.environ.get, SETTINGS)]).encode())
    return digest.hexdigest()[:16]


class Build(build_ext):
    """pip builds in a new folder each time. So a copy of each module is kept, and serves until its sources change."""

    def accepts(self, flag: str) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text("int main(void) { return 0; }\n")
            try:
                self.compiler.compile([str(source)], output_dir=folder, extra_postargs=[flag])
            except CompileError:
                return False
        return True

    def compile_all(self) -> None:
        flags = [] if self.compiler.compiler_type == "msvc" else [*FLAGS, "-g" if CHECKED else "-g0"]
        flags = list(filter(self.accepts, flags))
        translated = cythonize(self.extensions, build_dir=self.build_temp, compiler_directives=DIRECTIVES, force=True)
        for extension, in_c in zip(self.extensions, translated, strict=True):
            extension.sources, extension.extra_compile_args = in_c.sources, flags
        self.force, self.parallel = True, self.parallel or os.cpu_count()
        super().build_extensions()

    def build_extensions(self) -> None:
        modules, kept = [Path(self.get_ext_fullpath(one.name)) for one in self.extensions], KEPT / fingerprint()
        if all((kept / module.name).exists() for module in modules):
            modules[0].parent.mkdir(parents=True, exist_ok=True)
            for module in modules:
                shutil.copy(kept / module.name, module)
            return
        self.compile_all()
        shutil.rmtree(KEPT, ignore_errors=True)
        kept.mkdir(parents=True)
        for module in modules:  # in one step, so that a build that is killed leaves no part of one
            os.replace(shutil.copy(module, kept / "partial"), kept / module.name)


def extension(name: str, *more: Path) -> Extension:
    sources = [path.as_posix() for path in (KERNELS / f"{name}.pyx", *more)]
    return Extension(f"pavopt._kernels.{name}", sources, include_dirs=[KERNELS.as_posix()])


# Cython adds about 25,000 lines to each module, so there are few. The slowest to compile is first.
modules = [extension("elastic", *sorted(KERNELS.glob("solver/*.c"))), extension("reliability"), extension("sections")]
setup(ext_modules=modules, cmdclass={"build_ext": Build})
