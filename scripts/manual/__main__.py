"""Regenerate the manual's sections that come from the code, and build the site in site/.

python -m scripts.manual [--pictures]     --pictures also redraws layer.png and advice.png in docs/images
"""

import argparse
import shutil
import sys

from scripts.manual import example, screenshot, site
from scripts.manual.pages import PAGES, ROOT, regenerated

parser = argparse.ArgumentParser(usage=__doc__)
# On request only, since a picture's bytes change with the version of matplotlib.
parser.add_argument("--pictures", action="store_true")
if parser.parse_args().pictures:
    example.picture().savefig(ROOT / "docs" / "images" / "layer.png", dpi=150)
    screenshot.save(ROOT / "docs" / "images" / "advice.png")
for page in PAGES:
    page.write_text(regenerated(page), encoding="utf-8", newline="\n")
shutil.rmtree(ROOT / "site", ignore_errors=True)  # Sphinx would keep the pages that have gone
if not site.build(ROOT, ROOT / "site"):
    sys.exit("The manual has warnings: see above.")
print(f"Open {ROOT / 'site' / 'index.html'}")
