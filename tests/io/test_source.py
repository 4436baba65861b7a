import gzip

import pytest

from ratfrac import InputError
from ratfrac.io import source
from ratfrac.io.source import decode, read_bytes


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_is_the_same_however_it_was_saved(encoding, end):
    assert decode(f"température{end}1.5{end}".encode(encoding), "f") == "température\n1.5\n"


def test_what_is_no_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_bytes(tmp_path)
    with pytest.raises(InputError, match="there is no file"):
        read_bytes(tmp_path / "missing")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_limit_on_size_holds_after_decompression_too(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(source, "MAX_BYTES", 2**20)
    (tmp_path / "large").write_bytes(pack(b"1\n" * 2**20))
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_bytes(tmp_path / "large")
