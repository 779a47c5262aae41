"""R's files, as R itself writes them."""

import shutil
import struct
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
Ward <- setRefClass("Ward", fields = list(beds = "numeric"), methods = list(f = function() beds))
ward <- Ward$new(beds = 1); ward$f()
compiled <- compiler::cmpfun(function(x, ...) for (i in x) sum)
chain <- emptyenv(); for (i in 1:1000) chain <- new.env(parent = chain)
others <- list(new("externalptr"), 1i, `if`, expression(a + b), 1:2e9, sort(c(2, 1)), bytes, space)
for (i in 1:1100) assign(paste0("v", i), i)
crowd <- c("ward", "compiled", "chain", "others", paste0("v", 1:1100), "d")
save(list = crowd, file = "crowded"); save(list = crowd[-1], file = "hex", ascii = NA)
writeBin(serialize(list(c = compiled, d = d), NULL, xdr = FALSE), "native")
saveRDS(structure(list(a = 1:1e8, y = 1:1e8), class = "data.frame"), "sequence")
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


@pytest.mark.parametrize(
    "name", ["gzip", "xz", "old", "ascii", "bzip2", "with_model", "crowded", "hex", "native"]
)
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
        ("sequence", "--max-unpacked-size"),
    ],
)
def test_refusals_name_the_cause(folder, name, message):
    with pytest.raises(DataError, match=message):
        read_file(folder / name)


def test_one_table_has_no_sheets(folder):
    with pytest.raises(ParameterError, match="--sheet does not apply"):
        read_file(folder / "gzip", ReadOptions(sheet="d"))


def unmarked(texts, native):
    """An rds file of one column, whose strings have no mark of their encoding."""

    def strings(*items):
        each = (struct.pack(">2i", 9, len(item)) + item for item in items)
        return struct.pack(">2i", 16, len(items)) + b"".join(each)

    def attribute(name, value):
        return struct.pack(">4i", 0x402, 1, 9, len(name)) + name + strings(value)

    header = b"X\n" + struct.pack(">4i", 3, 0x40202, 0x30500, len(native)) + native.encode()
    attributes = attribute(b"names", b"a") + attribute(b"class", b"data.frame")
    return header + struct.pack(">2i", 0x313, 1) + strings(*texts) + attributes + b"\0\0\0\xfe"


@pytest.mark.parametrize(
    ("native", "stored_as", "texts", "corrections"),
    [
        ("CP1251", "cp1251", ["терапия", "хирургия"], ("native_encoding",)),
        ("CP936", "gbk", ["女", "男"], ("native_encoding",)),
        ("CP932", "cp932", ["内科", "外科"], ("native_encoding",)),
        ("ISO-8859-2", "iso8859-2", ["Łódź", "a"], ("native_encoding",)),
        ("ISO-8859-1", "cp1252", ["Île", "5€"], ()),
        ("CP1252", "utf-8", ["Île", "терапия"], ()),
        ("unknown", "utf-8", ["Île", "a"], ()),
    ],
)
def test_unmarked_strings_are_in_the_native_encoding(read, native, stored_as, texts, corrections):
    dataset = read(unmarked([text.encode(stored_as) for text in texts], native))
    assert (dataset.column("a"), codes(dataset), dataset.corrections) == (texts, [], corrections)


def test_the_flag_overrides_the_native_encoding(read):
    content = unmarked(["ток".encode("koi8-r")], "CP1251")
    assert read(content, encoding="koi8-r").column("a") == ["ток"]
