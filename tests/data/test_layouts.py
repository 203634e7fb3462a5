import pytest

from burrsim.errors import InputError


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("atv\n0.6\n2.8", "0.6 2.8"),
        ("time,status,count\n2,1,3\n4,0,5\n6,1,0", "2x3 4+x5"),
        ("time,removed\n1,0\n2,3", "1 2 2+x3"),
        ("i,x,R\n1,0.5,0\n2,0.7,3\n3,0.9,", "0.5 0.7 0.7+x3 0.9"),
        ("time,failures,censored\n1,3,2\n2,0,4", "1x3 1+x2 2+x4"),
        ("lower,upper,count\n1,1,1\n2,5,6\n5,,4\n6,inf,2", "1 2..5x6 5+x4 6+x2"),
        ("lower,upper,failures,removed\n0,5,18,1\n5,9,0,2", "0..5x18 5+ 9+x2"),
        ("17.88, 28.92, 128.04 and 174.40.", "17.88 28.92 128.04 174.4"),
        ("time,status\n-,-\n1,1\n2,0", "1 2+"),
        ("time\n12.5+\n3\n>4", "12.5+ 3 4+"),
        ("time,status\n1+,0\n2,0\n3,1", "1+ 2+ 3"),
    ],
)
def test_each_layout_gives_its_units(read, brief, text, expected):
    assert brief(read(text)) == expected


@pytest.mark.parametrize(
    ("heading", "failed", "censored"),
    [
        ("status", "1.0", "0.0"),
        ("Event", "Yes", "no"),
        ("status", "TRUE", "FALSE"),
        ("status", "T", "F"),
        ("state", "F", "S"),
        ("censoring", "Failed", "censored"),
        ("censored", "0", "1"),
        ("censored", "no", "yes"),
        ("censored", "", "x"),
        ("status (1 = censored)", "0", "1"),
        ("status (dead=2 alive=1)", "2", "1"),
    ],
)
def test_a_status_is_read_in_the_sense_of_its_heading(read, brief, heading, failed, censored):
    assert brief(read(f"time,{heading}\n3,{failed}\n7,{censored}")) == "3 7+"


@pytest.mark.parametrize(
    ("labels", "ordered", "numbers"),
    [
        (["wear", "Crack", "WEAR."], ("Crack", "wear"), [1, 0, 1, -1]),
        (["10", "9", "10.0"], ("9", "10"), [1, 0, 1, -1]),
    ],
)
def test_components_are_numbered_in_sorted_order(read, labels, ordered, numbers):
    data = read("time,status,cause\n1,1,{}\n2,1,{}\n3,1,{}\n4,0,other".format(*labels))
    assert (data.labels, data.component.tolist()) == (ordered, numbers)


def test_censored_is_not_a_cause(read, brief):
    data = read("hours,cause\n1,a\n2,censored\n3,b")
    assert (brief(data), data.labels) == ("1 2+ 3", ("a", "b"))


def test_the_description_counts_units(read):
    data = read("lower,upper,count\n1,1,1500\n2,5,6\n5,,4")
    assert (
        data.describe() == "1,510 units: 1,506 failures (1,500 exact, 6 in intervals), 4 censored"
    )
    assert read("5").describe() == "1 unit: 1 failure, 0 censored"


def test_the_notes_say_how_the_file_was_understood(read):
    assert read("Bearing test\nid;Life (h);Censored\nA;1,5;0\nB;2;1").notes == (
        "Skipped line 1: 'Bearing test'.",
        "Times from column 'Life (h)'.",
        "Ignored column 'id'.",
        "Commas in numbers are decimal marks.",
        "In column 'Censored', '0' is a failure and '1' is censored.",
    )


def test_bad_times_are_listed_together_with_their_lines(read):
    with pytest.raises(InputError) as caught:
        read("Title\n\ntime,status\n1,1\n-2,1\n\n0,1\n,1\nabc,1")
    assert [problem.split(": ", 1)[1] for problem in caught.value.problems] == [
        "Line 5, column 'time': a time must be positive, and '-2' is not.",
        "Line 7, column 'time': a time must be positive, and '0' is not.",
        "Line 8, column 'time': the time is missing.",
        "Line 9, column 'time': 'abc' is not a finite number.",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no data"),
        ("time,status\n", "no data"),
        ("time\n" + "-1\n" * 100, "92 more bad values"),
        ('time\n1\n""\n2', "Line 3: the time is missing"),
        ("time\n1\ninf", "Line 3: 'inf'"),
        ("time,count\n1,2.5", "'2.5' is not a number of units"),
        ("time,count\n1,0", "every count is 0"),
        ("time,status\n1,\n2,1", "Line 2.*status is missing"),
        ("time,status\n1+,1", "contradicts"),
        ("time,status,censored\n1,1,1", "contradicts"),
        ("time,status,cause\n1,1,a\n2,1,", "Line 3.*no component"),
        ("lower,upper\n5,2", "less than the lower bound"),
        ("lower,upper\n5,#REF!", "Line 2.*upper bound is missing"),
        ("lower,upper,count,removed\n5,,1,2", "removed at the upper bound"),
        ('time,note\n1,"a\nb"\n-2,c', "Line 4"),
        ('time,note\n1,"a\n2,c', "Line 2: a quotation mark"),
        ("time,count\n1,250,1\n980,2", "Line 2 has more cells"),
        ("time\n1.5\n2,5\n3.5", "Line 3.*decimal mark"),
    ],
)
def test_bad_data_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
