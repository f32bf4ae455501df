"""gallery FOLDER [EXAMPLE...]: run the examples there, and renew the pictures of docs/gallery.md."""

import re
import subprocess
import sys
from pathlib import Path

from PIL import Image

from csp._harness.jobs.sources import ROOT

_SCALE, _COLOURS = 0.6, 128  # which keep a picture near 20 kB

if __name__ == "__main__":
    folder, *chosen = sys.argv[1:]
    links = re.findall(r"images/gallery/\w+\.png", (ROOT / "docs/gallery.md").read_text(encoding="utf-8"))
    for file in sorted((ROOT / "config/examples").glob("*.yaml")):
        if chosen and file.stem not in chosen:
            continue
        out = Path(folder) / file.stem
        subprocess.run([sys.executable, "-m", "csp", "run", file, "--out", out, "--cores", "1"], check=True)
        for drawn in out.glob("figures/*.png"):
            if (link := f"images/gallery/{drawn.name}") in links:
                picture = Image.open(drawn).convert("RGB")
                size = round(_SCALE * picture.width), round(_SCALE * picture.height)
                small = picture.resize(size, Image.Resampling.LANCZOS).quantize(
                    _COLOURS, Image.Quantize.MAXCOVERAGE
                )
                small.save(ROOT / "docs" / link, optimize=True)
