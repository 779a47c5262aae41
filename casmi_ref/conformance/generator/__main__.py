"""Write the vectors: one file for each profile, and one line for each case."""

import json

from casmi_ref.common.files import write_atomically
from casmi_ref.conformance.cases import PROFILES, VECTORS_FOLDER, VECTORS_VERSION, Case
from casmi_ref.conformance.generator import conventions, realistic, selections, tables
from casmi_ref.conformance.truth import DIGITS


def generate_files() -> dict[str, str]:
    """Compute every case, and return the name and the text of each file."""
    lines: dict[str, list[str]] = {profile: [] for profile in PROFILES}
    for part in (tables, selections, conventions, realistic):
        for content in map(Case.to_dict, part.generate_cases()):
            lines[content.pop("profile")].append(json.dumps(content, separators=(",", ":")))
    files = {}
    for profile, source in PROFILES.items():
        header = {"version": VECTORS_VERSION, "profile": profile, "source": source}
        header |= {"generator": "the oracle of casmi-ref", "digits": DIGITS}
        cases = ",\n".join(lines[profile])
        files[f"{profile}.json"] = f'{json.dumps(header)[:-1]}, "cases": [\n{cases}\n]}}\n'
    return files


if __name__ == "__main__":
    for name, text in generate_files().items():
        write_atomically(VECTORS_FOLDER / name, text, overwrite=True)
