"""A printed paper, read back as text."""

import html
import re


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<style>.*?</style>|<[^>]+>", "", markup, flags=re.DOTALL)).split())


def annex_of(sheet):
    """The lines of a calculation sheet's annex: for each of its gauges in turn, by tank."""
    return [
        {
            text_of(name): list(map(text_of, re.findall(r"<p.*?</p>", lines)))
            for name, lines in re.findall(r"<div><b>(.*?)</b>(.*?)</div>", gauge, re.DOTALL)
        }
        for gauge in sheet.partition('id="annex"')[2].split("<h2>")[1:]
    ]
