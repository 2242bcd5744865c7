"""Compile tank.c into tank.fmu, with `cc` on Linux or macOS. A modelling tool exports yours."""

import re
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

import fmpy

HERE, HEADERS = Path(__file__).parent, Path(fmpy.__file__).parent / "c-code"

# The standard wants all of its functions in the library. Those that tank.c lacks return fmi2Error.
declared = re.findall(r"FMI2_Export +\w+ +(fmi2\w+);", (HEADERS / "fmi2Functions.h").read_text())
written = (HERE / "tank.c").read_text()
others = [f"int {name}(void) {{ return 3; }}\n" for name in declared if f"{name}(" not in written]

with TemporaryDirectory() as scratch:
    rest, library = Path(scratch, "rest.c"), Path(scratch, f"tank{fmpy.sharedLibraryExtension}")
    rest.write_text("".join(others))
    words = ["cc", "-shared", "-fPIC", "-I", HEADERS, HERE / "tank.c", rest, "-lm", "-o", library]
    subprocess.run(words, check=True)
    with ZipFile(HERE / "tank.fmu", "w") as archive:
        archive.write(HERE / "modelDescription.xml", "modelDescription.xml")
        archive.write(library, f"binaries/{fmpy.platform}/{library.name}")
