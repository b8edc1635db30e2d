"""The advice on one layer, as a notebook shows it."""

import html


def test_the_html_has_the_cover_the_options_and_the_warnings(plain_advice):
    page = html.unescape(plain_advice._repr_html_())
    assert plain_advice.cover in page.partition("</h4>")[0]
    assert page.split("<tbody>")[1].partition("</tbody>")[0].count("<tr>") == len(plain_advice.options)
    assert all(warning in page for warning in plain_advice.warnings)
