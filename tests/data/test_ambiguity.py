import pytest

from burrsim.data.options import ReadOptions
from burrsim.errors import InputError


@pytest.mark.parametrize(
    ("text", "key", "value", "expected"),
    [
        ('time,status\n"1,250",1\n980,0', "decimal", "point", "1250 980+"),
        ("time\n1,250\n2,300", "decimal", "comma", "1.25 2.3"),
        ("time;status\n1.250;1\n980;0", "decimal", "comma", "1250 980+"),
        ("time\n1.250\n980", "decimal", "point", "1.25 980"),
        ("time\n1 250\n980", "decimal", "point", "1250 980"),
        ("12,1\n15,0", "decimal", "comma", "12.1 15"),
        ("12,1\n15,3", "time", "all", "12 1 15 3"),
        ("1.5 2.5\n3.5 4.5", "time", "all", "1.5 2.5 3.5 4.5"),
        (
            "Fluid breakdown times\n1.1 2.2 3.3\n4.4 5.5 6.6",
            "time",
            "all",
            "1.1 2.2 3.3 4.4 5.5 6.6",
        ),
        ("time,status\n3,2\n7,1", "failed", "2", "3 7+"),
        ("time,cens\n3,1\n7,0", "status", "cens", "3 7+"),
        ("time,cens\n3,1\n7,0", "censored", "cens", "3+ 7"),
        ("time,d\n3,1\n7,0", "status", "d", "3 7+"),
        ("time,d\n3,1\n7,0", "ignore", "d", "3 7"),
        ("time,w\n3,4\n7,1", "count", "w", "3x4 7"),
        ("time,failures\n3,1\n7,0", "status", "failures", "3 7+"),
        ("time,status,removed\n3,1,0\n7,0,1", "ignore", "removed", "3 7+"),
        ("hours,cycles\n3,400\n7,900", "time", "cycles", "400 900"),
        ("hours,cause\n3,0\n7,1", "component", "cause", "3 7"),
        ("lower,upper,event\n1,2,1\n3,,0", "status", "event", "1..2 3+"),
        ("time,failed,removed\n1,1,2\n3,0,0", "status", "failed", "1 1+x2 3+"),
        ("time,failed,censored\n1,1,1\n2,0,0\n3,0,1", "count", "failed", "1 1+ 3+"),
        ("hours,defects\n10,6\n20,9", "count", "defects", "10x6 20x9"),
        ("entry,time\n0.5,5\n8.2,6", "ignore", "entry", "5 6"),
        ("time,at_risk,failures\n1,10,2\n2,8,8", "ignore", "at_risk", "1x2 2x8"),
        ("time,note\n1.5,\n2.5,did not fail", "ignore", "note", "1.5 2.5"),
        ("start,stop\n3,4\n7,9", "lower", "start", "3..4 7..9"),
    ],
)
def test_an_ambiguous_file_is_refused_with_the_option_that_settles_it(
    read, brief, text, key, value, expected
):
    with pytest.raises(InputError, match=f"data.{key}={value}"):
        read(text)
    assert brief(read(text, **{key: value})) == expected


@pytest.mark.parametrize("text", ["12 1\n15 0", "12,1\n15,0", "A test\n12\t1\n15\t0"])
def test_columns_without_a_header_are_named_by_position(read, brief, text):
    with pytest.raises(InputError, match=r"data\.time=1 data\.status=2"):
        read(text)
    assert brief(read(text, time=1, status=2)) == "12 15+"


@pytest.mark.parametrize(("last", "options"), [(1, {}), (0, {"status": "event"})])
def test_start_stop_and_event_are_not_taken_for_intervals(read, last, options):
    with pytest.raises(InputError, match=r"data\.entry=start data\.time=stop"):
        read(f"start,stop,event\n0,5,1\n1,6,{last}", **options)


def test_a_file_in_two_encodings_is_refused_with_the_line(read):
    with pytest.raises(InputError, match="Line 3 is not UTF-8"):
        read("time,cause\n1,défaut\n".encode() + "2,défaut".encode("cp1252"))


def test_consecutive_times_are_not_taken_for_row_numbers(read):
    with pytest.raises(InputError, match="Which column holds the times"):
        read("x,f\n1,40\n2,31\n3,17")


def test_covariates_are_ignored(read, brief):
    assert brief(read("id,time,status,age,sex,bili\n1,5,1,50,1,1.2\n2,7,0,60,2,0.4")) == "5 7+"


def test_an_unknown_column_gets_a_suggestion(read):
    with pytest.raises(InputError, match="Did you mean 'hours'"):
        read("hours,status\n1,1", time="huors")


def test_an_unknown_decimal_mark_is_refused():
    with pytest.raises(InputError, match="Accepted: point, comma"):
        ReadOptions(decimal="dot")
