import os
from contextlib import suppress

import pytest

from ratfrac import InputError
from ratfrac.io.staging import Staging, check_output


@pytest.fixture
def earlier(tmp_path):
    (tmp_path / "u.csv").write_text("earlier")
    return tmp_path / "u.csv"


def test_a_file_is_replaced_only_at_the_end_and_keeps_its_mode(earlier):
    earlier.chmod(0o640)
    with Staging() as staging:
        staging.draft(str(earlier)).write_text("new")
        assert earlier.read_text() == "earlier"
    assert (earlier.read_text(), earlier.stat().st_mode & 0o777) == ("new", 0o640)
    assert os.listdir(earlier.parent) == ["u.csv"]


@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
def test_a_failure_leaves_the_earlier_file_and_nothing_else(earlier, failure):
    with suppress(failure), Staging() as staging:
        staging.draft(str(earlier)).write_text("ne")
        staging.draft(str(earlier.with_suffix(".npz"))).write_text("new")
        raise failure
    assert earlier.read_text() == "earlier"
    assert os.listdir(earlier.parent) == ["u.csv"]


def test_a_link_keeps_pointing_at_the_new_file(earlier):
    (link := earlier.with_name("link.csv")).symlink_to(earlier)
    with Staging() as staging:
        staging.draft(str(link)).write_text("new")
    assert link.is_symlink()
    assert earlier.read_text() == "new"


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_known_under_any_name(earlier, link):
    link(earlier, other := earlier.with_name("other.csv"))
    with pytest.raises(InputError, match="would overwrite the input"):
        check_output(str(other), [".csv"], [str(earlier)])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (".", "is a folder"),
        ("u.xyz", "end its name with .csv"),
        ("missing/u.csv", "make the folder"),
        pytest.param("u" * 300 + ".csv", "too long", id="long"),
    ],
)
def test_a_bad_path_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_output(str(tmp_path / name), [".csv"])


def test_the_check_leaves_no_trace(tmp_path):
    check_output(str(tmp_path / "U.CSV"), [".csv"])
    assert os.listdir(tmp_path) == []
