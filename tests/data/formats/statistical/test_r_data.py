"""R's files, as R itself writes them."""

import shutil
import subprocess

import pytest

from casmi_ref import DataError, ParameterError
from casmi_ref.data import ReadOptions, read_file
from tests.data.helpers import codes, notice

SCRIPT = r"""
d <- data.frame(
  id = 1:3, code = as.character(c(7L, NA, 9L)), arm = factor(c(2, 1, NA)), ok = c(TRUE, NA, FALSE),
  dose = c(0.1 + 0.2, NaN, 1.125), seen = as.Date(c("2024-03-15", NA, "1950-01-02")),
  at = as.POSIXct("2024-03-15 06:30:00", tz = "UTC") + c(0, 1, NA),
  site = c(iconv("\u00cele", "UTF-8", "latin1"), "\u00cele", NA))
saveRDS(d, "gzip"); saveRDS(d, "xz", compress = "xz"); saveRDS(d, "old", version = 2)
saveRDS(d, "ascii", ascii = TRUE); save(d, file = "bzip2", compress = "bzip2")
e <- data.frame(q = c(1, 2, 9), y = c(0, 1, 0), row.names = c("p", "q", "r"))
attributes(e$q) <- list(label = "Smoker", labels = c(yes = 1, no = 2), na_values = 9)
n <- 5; f <- function(x) x + 1
save(n, d, f, e, file = "several"); save(n, f, file = "none"); saveRDS(list(d = d, e = e), "list")
m <- glm(am ~ wt, binomial, mtcars); bytes <- c(a = as.raw(1))
space <- list(.BaseNamespaceEnv, as.environment("package:stats"))
save(m, bytes, space, d, file = "with_model")
d$tags <- list(1, 2, 3); saveRDS(d, "nested")
long <- 1:200000000
saveRDS(structure(list(a = long, b = long, y = long), class = "data.frame"), "long")
"""
TABLE = {
    "id": [1, 2, 3],
    "code": [7, None, 9],
    "arm": [2, 1, None],
    "ok": ["TRUE", None, "FALSE"],
    "dose": [0.3, None, 1.125],
    "seen": ["2024-03-15", None, "1950-01-02"],
    "at": ["2024-03-15 06:30:00", "2024-03-15 06:30:01", None],
    "site": ["Île", "Île", None],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    folder = tmp_path_factory.mktemp("r")
    (folder / "write.R").write_text(SCRIPT)
    subprocess.run(["Rscript", "write.R"], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize("name", ["gzip", "xz", "old", "ascii", "bzip2", "with_model"])
def test_a_data_frame_in_each_form(folder, name):
    dataset = read_file(folder / name)
    assert (dataset.to_dict(), dataset.categorical) == (TABLE, {"code", "arm", "site"})


@pytest.mark.parametrize("name", ["several", "list"])
def test_one_of_several_data_frames(folder, name):
    assert "data frame d, and not e" in notice(read_file(folder / name), "several_sheets").summary
    dataset = read_file(folder / name, ReadOptions(sheet="e"))
    assert dataset.to_dict() == {"q": [1, 2, None], "y": [0, 1, 0]}
    assert dataset.variable_labels == {"q": "Smoker"}
    assert dataset.value_labels == {"q": {1: "yes", 2: "no"}}
    assert codes(dataset) == ["declared_missing", "row_names"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("none", "no data frame among its objects, n, f"),
        ("nested", "'tags' holds a list"),
        ("long", "--max-cells"),
    ],
)
def test_refusals_name_the_cause(folder, name, message):
    with pytest.raises(DataError, match=message):
        read_file(folder / name)


def test_one_table_has_no_sheets(folder):
    with pytest.raises(ParameterError, match="--sheet does not apply"):
        read_file(folder / "gzip", ReadOptions(sheet="d"))
