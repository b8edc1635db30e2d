"""What a reader gets of a page on paper and on a phone, as Chromium lays it out."""

import re

A4 = {"width": 602, "height": 930}  # pixels inside margins of an inch
PHONE = {"width": 390, "height": 800}
SHORT_NAMES = re.compile(r"\b(gamma|gamma_re|beta|epsilon|c?var|mu|J|frequency_cv|risk_measure|one_layer)\b")

_CUT_OFF = """() => [...document.querySelectorAll("td, th")].filter(cell => {
  if (!cell.checkVisibility()) return false;
  const text = document.createRange();
  text.selectNodeContents(cell);
  const holders = [cell, cell.closest(".table") ?? document.body, document.documentElement];
  const edge = Math.min(...holders.map(holder => holder.getBoundingClientRect().right));
  return text.getBoundingClientRect().right > edge + 1;
}).map(cell => cell.textContent)"""
_SMALLEST_TYPE = """() => Math.min(...[...document.querySelectorAll("td")]
  .filter(cell => cell.checkVisibility())
  .map(cell => parseFloat(getComputedStyle(cell).fontSize)))"""


def cut_off_cells(page):
    """The text of each cell that runs past its own edge, its table's or the page's."""
    return page.evaluate(_CUT_OFF)


def smallest_type_in_tables(page):
    return page.evaluate(_SMALLEST_TYPE)


def on_paper(page):
    page.set_viewport_size(A4)
    page.emulate_media(media="print")
    return page
