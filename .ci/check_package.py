"""Install the "wheel", the "sdist" or the "git" checkout afresh, and run the README's example."""

import os
import re
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[0]
CHECK = """
import importlib.resources, jaxtreams
assert "site-packages" in jaxtreams.__file__
assert importlib.resources.files("jaxtreams").joinpath("py.typed").is_file()
jaxtreams.io.load_hdf5, jaxtreams.materials.named("Au")
"""

with tempfile.TemporaryDirectory() as folder:
    os.environ["JAXTREAMS_CACHE"] = str(Path(folder, "cache"))
    subprocess.run(
        [sys.executable, "-m", "build", "-o", folder, ROOT], check=True, stdout=subprocess.DEVNULL
    )
    sources = {
        "wheel": next(Path(folder).glob("*.whl")),
        "sdist": next(Path(folder).glob("*.tar.gz")),
        "git": f"git+{ROOT.as_uri()}",
    }
    for form in sys.argv[1:]:
        venv.create(Path(folder, form), with_pip=True)
        python = Path(folder, form, "bin", "python")
        subprocess.run(
            [python, "-m", "pip", "install", "-q", "--no-compile", sources[form]], check=True
        )
        subprocess.run([python, "-I", "-W", "error", "-c", EXAMPLE + CHECK], check=True, cwd=folder)
        print(f"The {form} installs and runs.")
