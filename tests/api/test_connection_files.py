import pyNN.vlsi as sim
import pytest

CLEAN = "# columns = ['i', 'j', 'weight', 'delay']\n0\t1\t0.5\t1.5\n2\t0\t0.25\t2\n"
ROWS = [(0, 1, 0.5, 1.5), (2, 0, 0.25, 2.0)]


def load(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    cells = sim.Population(3, sim.IF_cond_exp())
    return sim.Projection(cells, cells, sim.FromFileConnector(path)).get(
        ["weight", "delay"], "list"
    )


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.replace("\t", ","),
        CLEAN.replace("\t", " ; "),
        CLEAN.replace("\t", "   "),
        CLEAN.upper(),
        CLEAN.partition("\n")[2],
        "# made on Monday\n" + CLEAN,
        "delay,j,i,weight\n1.5,1,0,0.5\n2,0,2,0.25\n",
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    assert load(tmp_path / "list", content) == ROWS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(".", ","), "line 2: '0,5' is not a number. Use a decimal point"),
        (CLEAN + "1\t1\n", "line 4: expected 4 values but found 2"),
        ("0 1 0,5 1,5\n", "'0,5' is not a number. Use a decimal point"),
        ("0\t1\t#N/A\t1\n", "'#N/A' is not a number"),
        ("\n", "is empty"),
        ("0 1 0.5\n", "3 columns but does not name them"),
        ("0 1 nan 1\n", "line 1: 'nan' is not a number"),
        ("# columns = print('i', 'j')\n0 1 2\n", "line 1: the column 'print' is not a parameter"),
        (("# caf\xe9\n" + CLEAN).encode("latin-1"), "line 1: byte 0xe9"),
    ],
)
def test_doubtful_files_are_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        load(tmp_path / "list", content)
