"""Known tables, books and loadings, each laid out in many ways, are read rightly or refused.

python -m tests.trials layouts [COUNT], or layouts KIND SEED to see one.
"""

import random as randoms
import tempfile
import tomllib
from collections import Counter
from dataclasses import replace
from pathlib import Path

from pytest import approx

from tankd.errors import InputError
from tankd.ledger.importing.loadings_file import read_loadings
from tankd.tables.book.output import book_files
from tankd.tables.book.split import split_book
from tankd.tables.keys import TableKeys
from tankd.tables.reading import read_table
from tests.ledger import journals
from tests.tables import printing
from tests.tables.table_files import contents

LEAST_READ = 0.95
READ, REFUSED, WRONG = "read", "refused", "WRONG"
# A person would have to ask about these, so they need only not be misread.
QUESTIONED = "rightly questioned"
NAMES = [
    ["Tank 1P", "Tank 1S", "Tank 2P"],
    ["No.1 W.B.TK (P)", "No.1 W.B.TK (S)", "FOREPEAK"],
    ["Compartment: COT 1", "Compartment: COT 2", "Compartment: Slop"],
    ["Танк № 11", "Танк № 12", "Танк № 21"],
]


def judged(file, known):
    """A table with a fault, a doubt or a row left out gives no believable wrong figure, but is not read either."""
    (levels, columns), (true_levels, true_columns) = contents(file), known.in_product_units()
    for trim, cells in columns.items():
        truth = dict(zip((round(level, 6) for level in true_levels), true_columns.get(trim, ()), strict=False))
        for row, (level, cell) in enumerate(zip(levels, cells, strict=True)):
            is_flagged = file.table.doubts or (list(columns).index(trim), row) in file.table.wrong
            if truth.get(round(level, 6)) != approx(cell, abs=1e-6) and not is_flagged:
                return WRONG, f"{cell} at {level} mm and trim {trim}"
    is_whole = len(levels) == len(true_levels) and len(columns) == len(true_columns)
    if not is_whole and not file.warnings and not file.faults:
        return WRONG, "rows or columns were dropped in silence"
    return (
        (READ, "")
        if is_whole and not file.faults and not file.table.doubts
        else (REFUSED, str(file.faults + file.warnings))
    )


def table(random, folder):
    known, style = printing.known_table(random), printing.Style.any(random)
    path, keys = printing.save(folder, {"3P": printing.table_rows(known, style)}, style), dict(known.keys)
    # The engineer may leave the unit to its default, which the file then has to contradict.
    is_unit_left = random.random() < 0.3
    is_mistaken = is_unit_left and keys.pop("cell_unit") != "m3"
    try:
        verdict, cause = judged(read_table(TableKeys(file=path.name, **keys), folder, 100.0, True), known)
    except InputError as error:
        verdict, cause = REFUSED, str(error)
    return QUESTIONED if verdict == REFUSED and is_mistaken else verdict, cause


def book(random, folder):
    style, names = printing.Style.any(random), random.choice(NAMES)
    first = printing.known_table(random)
    header = printing.header_rows(first, style)
    tanks = [
        replace(first, columns={trim: [round(cell * by, 3) for cell in cells] for trim, cells in first.columns.items()})
        for by in (1, 2, 3)
    ]
    parts = [printing.table_rows(tank, style, name, header) for tank, name in zip(tanks, names, strict=True)]
    is_one_sheet = random.random() < 0.5
    sheets = (
        {"Sheet1": [row for part in parts for row in part]}
        if is_one_sheet
        else {f"Sheet{n}": it for n, it in enumerate(parts, 1)}
    )
    try:
        found = split_book(printing.save(folder, sheets, style, "book"), None, None, lambda _: None)
    except InputError as error:
        return REFUSED, str(error)
    written = book_files(found)
    for name, text in written.files.items():
        (folder / name).write_text(text)
    sections = tomllib.loads(written.files["vessel.toml"])["tanks"]
    if len(sections) != len(names):
        return (REFUSED if found.unread or written.warnings else WRONG), f"{list(sections)} {found.unread}"
    for (name, section), known, title in zip(sections.items(), tanks, names, strict=True):
        if name not in title or isinstance(section["capacity"], str):
            return (REFUSED if written.warnings or written.to_fill_in else WRONG), f"{title} is called {name}"
        keys = {key: known.keys.get(key) if "FILL IN" in it else it for key, it in section["capacity"].items()}
        if "FILL IN" not in section["capacity"].get("positive", "FILL IN"):
            return WRONG, "a sign was guessed"
        if keys.get("columns") != known.keys.get("columns"):
            return (REFUSED if found.unread or found.warnings else WRONG), f"its columns are {keys.get('columns')}"
        try:
            verdict, cause = judged(read_table(TableKeys(**keys), folder, 100.0, True), known)
        except InputError as error:
            verdict, cause = REFUSED, str(error)
        if "silence" in cause and (found.unread or found.warnings):
            verdict, cause = REFUSED, str(found.unread + found.warnings)
        if verdict != READ:
            return verdict, cause
    return READ, ""


def loadings(random, folder):
    known = journals.known_loadings(random)
    path, is_unclear = journals.save_journal(random, folder, known)
    try:
        rows = list(read_loadings(path, None, None, None).rows.values())
    except InputError as error:
        return QUESTIONED if is_unclear else REFUSED, str(error)
    if len(rows) != len(known):
        return WRONG, f"{len(rows)} loadings for {len(known)}"
    for row, loading in zip(rows, known, strict=True):
        for field, value in (loading | {"density_at_c": 15}).items():
            if getattr(row, field) != (approx(value, abs=1e-5) if isinstance(value, int | float) else value):
                return WRONG, f"{field} is {getattr(row, field)}, not {value}"
    return READ, ""


KINDS = {"table": table, "book": book, "loadings": loadings}


def tally(kind, seeds, folder):
    """How many had each verdict, and a line about each that was not read."""
    verdicts, lines = Counter(), []
    for seed in seeds:
        verdict, cause = KINDS[kind](randoms.Random(f"{kind} {seed}"), folder)
        verdicts[verdict] += 1
        lines += [f"{kind} {seed}: {verdict}: {cause!r:.200}"] if verdict in (REFUSED, WRONG) else []
    return verdicts, lines


def is_met(verdicts):
    return not verdicts[WRONG] and verdicts[READ] >= LEAST_READ * (verdicts[READ] + verdicts[REFUSED])


def main(arguments: list[str]) -> bool:
    if len(arguments) == 2:
        folder = Path(tempfile.mkdtemp(prefix="layouts-"))
        verdicts, lines = tally(arguments[0], [int(arguments[1])], folder)
        print(*lines, f"{dict(verdicts)}; the files are in {folder}", sep="\n")
        return is_met(verdicts)
    count, results = int(arguments[0]) if arguments else 4000, []
    with tempfile.TemporaryDirectory() as name:
        for kind in KINDS:
            verdicts, lines = tally(kind, range(count // 4 if kind == "book" else count), Path(name))
            share = verdicts[READ] / (verdicts[READ] + verdicts[REFUSED])
            print(*lines, f"{kind}: {dict(verdicts)}; {share:.1%} of the readable were read", sep="\n", flush=True)
            results.append(is_met(verdicts))
    return all(results)
