"""Count the hits and false alarms of the rule for codes among numbers (CLN-4).

python -m tests.benchmarks.codes FOLDER [-v]

An NHANES file NAME.xpt in the folder is judged by its codebook, NAME_Doc.htm. A CSV file is taken
to hold no codes, so every value that is flagged there is a false alarm. -v lists the errors.
"""

import html
import re
import sys
from collections import Counter
from pathlib import Path

from casmi_ref.data import read_file
from casmi_ref.data.preparation.cleaning import find_codes
from casmi_ref.data.preparation.column_kinds import FEW_VALUES, own_numbers

NO_ANSWER = re.compile("refused$|don.?t know(/not sure)?$", re.IGNORECASE)
ROW = re.compile(r'"row" class="values">(-?[0-9][0-9.]*)</td>\s*<td class="values">([^<]*)')


def read_codebook(path):
    """Return, for each variable, the description of each single value."""
    return {
        re.search('id="([^"]+)"', part)[1].upper(): {
            float(value): html.unescape(text).strip() for value, text in ROW.findall(part)
        }
        for part in path.read_text(errors="replace").split('class="vartitle"')[1:]
    }


def judge(flagged, values, described):
    """Yield a verdict for each value that is flagged, or that should have been."""
    for value in values:
        text = described.get(value, "")
        if NO_ANSWER.match(text):
            yield value, "codes found" if value in flagged else "codes missed"
        elif value in flagged:
            # A value such as 666, "less than 1 year", is a code too, though it is an answer.
            is_special = re.search("[A-Za-z]", text) and text != "Range of Values"
            yield value, "other codes flagged" if is_special else "false alarms"


def main(folder, verbose=False):
    totals = {"over 6 values": Counter(), "up to 6 values": Counter()}
    for path in sorted([*Path(folder).glob("*.xpt"), *Path(folder).glob("*.csv")]):
        book = path.with_name(f"{path.stem}_Doc.htm")
        if book.exists() != (path.suffix == ".xpt"):
            continue
        table, codebook = read_file(path), read_codebook(book) if book.exists() else {}
        for name in table.names:
            counts = table.coded(name).observed()
            if not (scale := own_numbers(counts)):
                continue
            total = totals["over 6 values" if len(counts) > FEW_VALUES else "up to 6 values"]
            total["numeric columns"] += 1
            described = codebook.get(name.upper(), {})
            for value, verdict in judge(find_codes(scale, counts, {}), counts, described):
                total[verdict] += 1
                if verbose and verdict != "codes found":
                    print(path.stem, name, value, verdict, described.get(value, ""), sep="\t")
    for kind, total in totals.items():
        print(f"{kind}: {dict(sorted(total.items()))}")


if __name__ == "__main__":
    main(sys.argv[1], "-v" in sys.argv[2:])
