import gzip

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from ratfrac import InputError
from ratfrac.io.values import read_values

G = [1.5, -0.25, 1000.0]
QUICK = settings(max_examples=200, derandomize=True, database=None, deadline=None)


@pytest.fixture
def read(tmp_path):
    def read(content, column=None, name="g.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_values(tmp_path / name, column, likely="g").values.tolist()

    return read


@pytest.mark.parametrize(
    "content",
    [
        "1.5\n-0.25\n1000\n",
        "1.5 -.25 1e3",
        "1.5,-0.25,1000\n",
        "1.5\r\n-0.25\r\n1000\r\n",
        "1.5\n-0.25\n1000\n".encode("utf-8-sig"),
        "g\n1.5\n-0.25\n1000\n".encode("utf-16"),
        gzip.compress(b"1.5\n-0.25\n1000\n"),
        "flux\n1.5\n-0.25\n1000\n",
        "Run 7, March\n\nflux\n1.5\n\n-0.25\n1000\n\n",
        "2024 measurements\nflux\n1.5\n-0.25\n1000\n",
        "2024-03-01\nflux\n1.5\n-0.25\n1000\n",
        "# from 3 probes\n1.5 # first\n-0.25\n1000\n",
        "1,5;-0,25;1000\n",
        "1,5;\n-0,25;\n1000;\n",
        "g\n1,5\n-0,25\n1000\n",
        "1,5\n-0,25\n1000\n",
        "node;g\n1;1,5\n2;-0,25\n3;1,0E3\n",
        "sep=;\nnode;g\n1;1,5\n2;-0,25\n3;1000\n",
        'node,g\n1,"1,5"\n2,"-0,25"\n3,1000\n',
        '"g"\n"1.5"\n"-0.25"\n"1000"\n',
        "1.5D+00\n-2.5d-01\n0.1D+04\n",
        "1.5\n−0.25\n+1000\n",
        ",0\n0,1.5\n1,-0.25\n2,1000\n",
        "x\ty\tflux\n0\t0\t1.5\n1\t0\t-0.25\n0\t1\t1000\n",
        "label,g,k\na,1.5,2\nb,-0.25,2\nc,1000,2\n",
        "flux,node,Remarks\n1.5,1,ok\n-0.25,2,\n1000,3,probe 2\n",
        "File Index,x,flux\n-,m,[W]\n0,0,1.5\n1,1,-0.25\n2,2,1000\n",
        "g\n１．５\n-0.25\n1000\n",
        "1 1.5\n2 -0.25\n3 1000\n",
        "g,,\n1.5,,\n-0.25,,\n1000,,\n,,\n",
    ],
    ids=lambda content: ascii(content)[:40] if isinstance(content, str) else "bytes",
)
def test_text_as_people_save_it(read, content):
    assert read(content, name="Données 1.CSV") == G


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1,5\n2,25\n3,0\n", "one number or two"),
        ("n;g\n1;1.500\n2;2.250\n", "may mean"),
        ("g;\n1,5;\n2.5;\n", "line 3.*decimal mark"),
        ("1.5\nnan\n2\n", "line 2.*finite"),
        ("nan\n1.5\n2\n", "line 1.*finite"),
        ("#N/A\n1.5\n2\n", "line 1.*finite"),
        ("g\nabout 1.5\n2\n3\n", "line 2"),
        ('g\n""\n2\n3\n', "line 2.*empty cell"),
        ('a,b\n""\n', "every cell is empty"),
        ("node\n1\n2\n", "only row numbers"),
        ("1.5\n2 m\n", "line 2"),
        ("1.5 m\n2\n3\n", "line 2"),
        ("1.5\n1e999\n", "line 2.*finite"),
        ("1.5\n1_0\n", "line 2.*finite"),
        ("node,g\n1,1.5\n2,\n3,2\n", "line 3.*empty cell"),
        ("node,g\n2,1.5\n1,2.5\n", "sort the rows"),
        ("a,b\n1.5,2\n3,4\n", "choose among 'a', 'b'"),
        ("1.5 2\n3 4\n", "2 columns"),
        ("no numbers\n", "no line"),
        (b"\x80\x04\x95\x00\x00\x00\x00\x00\x00\x00K\x01.", "binary"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_column_is_chosen_by_name_or_number(read):
    assert read("a,b\n1.5,2\n3,4\n", "b") == read("1.5 2\n3 4\n", "2") == [2, 4]
    with pytest.raises(InputError, match="no single column 'c'"):
        read("a,b\n1.5,2\n3,4\n", "c")


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("g.npy", lambda path: np.save(path, G)),
        ("row.npy", lambda path: np.save(path, np.float32([G]))),
        ("one.npz", lambda path: np.savez(path, flux=G)),
        ("named.npz", lambda path: np.savez(path, k=[1, 2], g=G)),
        ("sparse.npz", lambda path: sparse.save_npz(path, sparse.csr_array(np.c_[G]))),
        ("array.mtx", lambda path: scipy.io.mmwrite(path, np.c_[G])),
        ("listed.mtx", lambda path: scipy.io.mmwrite(path, sparse.coo_array(np.c_[G]))),
        ("savetxt.txt", lambda path: np.savetxt(path, G, header="flux in W")),
    ],
)
def test_vectors_as_numpy_and_scipy_save_them(tmp_path, name, save):
    save(tmp_path / name)
    assert read_values(tmp_path / name, likely="g").values.tolist() == G


def test_objects_are_never_unpickled(tmp_path):
    np.save(tmp_path / "g.npy", np.array(G, object))
    with pytest.raises(InputError, match="pickled"):
        read_values(tmp_path / "g.npy")


PIECES = [*'0123,,;;..-+eD"#% \t\n\n\n\n|x', "1.5", "1,5", "file_index", "node", "g", "nan", "−"]


@QUICK
@given(st.binary(max_size=30) | st.lists(st.sampled_from(PIECES), max_size=25).map("".join))
def test_any_file_is_parsed_or_refused(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    try:
        values = read_values(path).values
    except InputError:
        return
    assert values.ndim == 1
    assert np.isfinite(values).all()


@settings(QUICK, max_examples=50)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.booleans())
def test_every_float_is_read_exactly(tmp_path_factory, values, german):
    text = "node;g\n" + "".join(f"{i};{value:.17e}\n" for i, value in enumerate(values))
    path = tmp_path_factory.getbasetemp() / "floats.csv"
    path.write_text(text.replace(".", ",") if german else text.replace(";", ","))
    assert read_values(path).values.tolist() == values
