import csv
import io
import json
import zipfile

import pytest

import ucna_lab
from tests.class_work import STEP, handed_in
from ucna_lab.components.lessons import submissions
from ucna_lab.components.lessons.marking import mark_files


def zipped(files):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return saved.getvalue()


def test_challenges_are_judged_again_and_equal_answers_once():
    files = [
        (f"{k}.json", handed_in(f"Student {k}", values=None if k % 2 else {})) for k in range(6)
    ]
    marks = mark_files(files, None)
    assert [each.done.total() for each in marks.students] == [0, 1] * 3
    assert marks.solved == 2


def test_the_commonest_wrong_prediction_is_shown():
    wrong = next(n for n, option in enumerate(STEP.options, 1) if not option.is_right)
    files = [("a", handed_in("A")), ("b", handed_in("B", wrong)), ("c", handed_in("C", wrong))]
    assert mark_files(files, None).tables()[0].rows[0][1:] == [
        "2 of 3",
        STEP.options[wrong - 1].text,
    ]


def test_a_course_sites_zip_is_taken_as_it_comes(cli, tmp_path):
    files = {
        "one_assignsubmission_file/work.json": handed_in("=1+1").decode().encode("utf-16"),
        "two/late.zip": zipped({"work.json": handed_in("Zoë", saved="2030")}),
        "two/early.json": handed_in("zoë ", values={}, saved="2029"),
        "cut.json": handed_in("Cut")[:90],
        "essay.pdf": b"%PDF-1.7\xff\x00",
        "changed.json": handed_in("Changed").replace(STEP.stamp.encode(), b"other"),
        "later.json": json.dumps({"format": submissions.FORMAT, "version": 2}),
        "__MACOSX/._work.json": b"\0",
    }
    (tmp_path / "class.zip").write_bytes(zipped(files))
    status, out, err = cli("mark", tmp_path / "class.zip", "--format=csv")
    rows = [row[:2] for row in csv.reader(out.splitlines()[1:])]
    assert (status, rows) == (0, [["'=1+1", "1"], ["Changed", "0"], ["Zoë", "1"]])
    causes = (
        "early.json: It repeats",
        "cut.json: It is damaged",
        "essay.pdf: It is not",
        "has changed",
        "later format",
        "could have edited",
    )
    assert all(cause in err for cause in causes)
    assert "MACOSX" not in err


@pytest.mark.parametrize(
    "files",
    [
        dict.fromkeys(map(str, range(2001)), b""),
        dict.fromkeys(map(str, range(160)), bytes(200_000)),
    ],
    ids=["count", "size"],
)
def test_too_much_is_refused(files):
    with pytest.raises(ucna_lab.InputError, match="The limit is"):
        mark_files([("class.zip", zipped(files))], None)


@pytest.mark.parametrize(
    ("sliders", "cause"),
    [
        ("D=0.1:1:50,tau=1:2:50", "fewer stops"),
        ("D,tau,r_u,r_b", "1 to 3 sliders"),
        ("D_u", "no effect"),
        ("D=1:0.1", "lower value"),
        ("D,d,D", "only one"),
    ],
)
def test_a_live_page_that_cannot_be_made_is_refused(cli, sliders, cause):
    status, _, err = cli("export", "fig3", "--html", "--sliders", sliders)
    assert (status, cause in err) == (2, True)
