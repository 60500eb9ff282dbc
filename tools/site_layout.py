"""A hook for MkDocs that lays the site out as the repository is, so that links work in both.

The README becomes the front page, and any file that a page links to comes along.
"""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, set_exclusions

ROOT = Path(__file__).parents[1]
_LINK = re.compile(r"\]\(([\w./-]+)[#)]")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    paths = [*ROOT.glob("*.md"), ROOT / "run/README.md", *(ROOT / "docs").glob("*.md")]
    for page in paths:
        for link in _LINK.findall(page.read_text()) if page.suffix == ".md" else ():
            if (target := Path(os.path.normpath(page.parent / link))).is_file():
                paths += [target] * (target not in paths)

    site = Files(file for file in files if file.src_dir != config.docs_dir)  # the theme's own
    for path in paths:
        name = path.relative_to(ROOT).as_posix()
        site.append(File(name, str(ROOT), config.site_dir, config.use_directory_urls))
    set_exclusions(site, config)
    return site
