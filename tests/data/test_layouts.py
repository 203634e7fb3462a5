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
        ("<2 3 < 4 >5", "0..2 3 0..4 5+"),
        ("time,censored\n<2,yes\n3,no\n4,yes", "0..2 3 4+"),
        ("Hours,Event,Count\n10,Left,4\n10,Right,49", "0..10x4 10+x49"),
        ("lower,upper,type\n1,1,Left\n1,2,Interval\n3,3,Right\n4,4,Exact", "0..1 1..2 3+ 4"),
        ("lower,upper,censoring\n,1,left\n2,,left\n3,,right\n4,4,none", "0..1 0..2 3+ 4"),
        ("lower,upper,count\n,10,5\nNA,9,1\n31,,1", "0..10x5 0..9 31+"),
        ("failures,right censored\n37,200\n,300", "37 200+ 300+"),
        ("Failure times\tSuspension times\n37\t200\n\t300", "37 200+ 300+"),
        ("failures,number of failures,suspensions,number suspended\n5,2,9,7", "5x2 9+x7"),
        ("time,removed\n1,1\n2,0", "1 1+ 2"),
    ],
)
def test_each_layout_gives_its_units(read, brief, text, expected):
    assert brief(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "expected", "covariates"),
    [
        ("MPa,Kilocycles\n380,34\n380,41\n300,95\n300,140", "34 41 95 140", ["MPa"]),
        ("MPa,diameter\n31,7.5\n33,7.5\n40,9.5\n38,9.5", "31 33 40 38", ["diameter"]),
        ("time,status,year\n185,1,1965\n204,0,1971", "185 204+", ["year"]),
        ("rownames,time,status,type\n3,86,1,2\n1,10,0,1", "86 10+", ["rownames", "type"]),
        ("futime,fustat,rx\n59,1,1\n421,0,2", "59 421+", ["rx"]),
        ("T,E,var\n6,1,0.3\n7,0,0.2", "6 7+", ["var"]),
        ("time,status,E\n6,1,0\n7,0,1", "6 7+", ["E"]),
        ("fail,time,status\n,5,1\n,6,0", "5 6+", ["fail"]),
        ("time,side\n5,left\n6,right", "5 6", ["side"]),
        ("lower,upper,treat\n0,5,2\n0,5,2\n0,5,2\n4,,1", "0..5 0..5 0..5 4+", ["treat"]),
        ("lower,upper,count,group,x\n0,5,2,a,1\n0,5,3,b,2", "0..5x2 0..5x3", ["group", "x"]),
    ],
)
def test_other_columns_are_covariates(read, brief, text, expected, covariates):
    data = read(text)
    assert (brief(data), list(data.covariates)) == (expected, covariates)


def test_one_who_left_is_not_left_censored(read, brief):
    assert brief(read("months,status\n3,left\n7,stayed", failed="left")) == "3 7+"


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
        "Other columns are covariates: 'id'.",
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
        ("time,status\n5,interval", "needs a lower and an upper bound"),
        ("lower,upper,status\n2,5,left\n6,6,right", "Line 2.*contradicts"),
        ("lower,upper,status\n2,5,right", "contradicts"),
        ("time,status,right truncation\n5,0,9", "must have failed by '9'"),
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


def test_a_gap_in_a_list_of_times_is_noted(read, brief):
    data = read("failures,suspensions\n37,200\n#N/A,300\n120,NA")
    assert brief(data) == "37 120 200+ 300+"
    (note,) = (note for note in data.notes if "No unit" in note)
    assert "'failures' (line 3)" in note
