"""Sphinx's settings for the manual."""

import gridrun

project, release = "gridrun", gridrun.__version__
extensions = ["myst_parser", "scripts.manual.site"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md"]
exclude_patterns = [".*", "site", "results", "tests"]  # not worth searching for pages

# The Markdown that GitHub renders: $...$, math fences, and links to headings.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
smartquotes = False  # they would turn the -- of a flag into a dash
highlight_language = "none"

html_theme = "furo"
html_title = f"gridrun {release}"
html_math_renderer = "mathml"
html_static_path = ["manual.css"]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = html_use_index = False
html_show_search_summary = False  # it fetches the pages, which a browser forbids for local files
