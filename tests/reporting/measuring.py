"""What a reader gets of a page on paper and on a phone, as Chromium lays it out."""

import base64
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
_TEXTS_OF_A_DRAWING = """([drawing, width]) => {
  document.body.innerHTML = drawing.slice(drawing.indexOf("<svg"));
  const svg = document.querySelector("svg"), texts = [...svg.querySelectorAll("text")];
  svg.style.cssText = `width: ${width}px; height: auto`;
  const frame = svg.getBoundingClientRect(), scale = width / svg.viewBox.baseVal.width;
  const box = text => text.getBoundingClientRect(), words = some => some.map(text => text.textContent);
  const leaves = a => a.left < frame.left - 2 || a.right > frame.right + 2;
  const collide = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 4;
  const level = texts.filter(text => Math.abs(text.getCTM().b) < 1e-6);
  return {
    least: scale * Math.min(...texts.map(text => parseFloat(getComputedStyle(text).fontSize))),
    outside: words(texts.filter(text => leaves(box(text)))),
    colliding: words(level.filter(a => level.some(b => a !== b && collide(box(a), box(b))))),
  };
}"""


def check_figures_can_be_read(page, count):
    figures = texts_of_figures(page)
    assert len(figures) >= count
    assert min(each["least"] for each in figures) >= 10
    assert [text for each in figures for text in (*each["outside"], *each["colliding"])] == []


def cut_off_cells(page):
    """The text of each cell that runs past its own edge, its table's or the page's."""
    return page.evaluate(_CUT_OFF)


def smallest_type_in_tables(page):
    return page.evaluate(_SMALLEST_TYPE)


def texts_of_figures(page):
    """For each image on show: its least type in pixels, the texts that leave it, and those that collide."""
    images = page.locator("img:visible").evaluate_all("all => all.map(each => [each.currentSrc, each.width])")
    drawings = [(base64.b64decode(source.partition(",")[2]).decode(), width) for source, width in images]
    measuring = page.context.new_page()
    return [measuring.evaluate(_TEXTS_OF_A_DRAWING, drawing) for drawing in drawings]


def on_paper(page):
    page.set_viewport_size(A4)
    page.emulate_media(media="print")
    return page
