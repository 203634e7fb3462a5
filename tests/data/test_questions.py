"""Every setting that a message offers is followed, as a shell would pass it on."""

import itertools
import random
import re
import shlex

import pytest

from burrsim.errors import InputError
from burrsim.study.overrides import parse_overrides


@pytest.fixture
def follow(read, brief):
    """The question, and what each of its offers gives. Each must give what it promised."""

    def follow(content, **given):
        with pytest.raises(InputError) as caught:
            read(content, **given)
        question, _, offers = str(caught.value).partition("true of the data:\n")
        assert not re.search(r"data\.\w+=", question)
        readings = {}
        for line in offers.splitlines():
            words = shlex.split(line, comments=True)
            options = {c.key.removeprefix("data."): c.values[0] for c in parse_overrides(words)}
            data = read(content, **given | options)
            assert f"# {data.describe()}" in line
            assert ("+" in brief(data)) != ("every unit counts as failed" in line)
            readings[" ".join(words).replace("data.", "")] = brief(data)
        return question, readings

    return follow


@pytest.mark.parametrize(
    ("text", "quotes", "readings"),
    [
        (
            "Week,conc,Censored\n2,0.6,TRUE\n4,1.6,FALSE",
            "'0.6', '1.6'",
            {"time=Week": "2+ 4", "time=conc": "0.6+ 1.6"},
        ),
        (
            "fail_times,suspensions\n42,1\n78,0",
            "'1', '0'",
            {"censored=suspensions": "42+ 78", "removed=suspensions": "42 42+ 78"},
        ),
        (
            "time,Pump OK (y/n)\n3,y\n7,n",
            "'y', 'n'",
            {
                "status=Pump OK (y/n)": "3 7+",
                "censored=Pump OK (y/n)": "3+ 7",
                "ignore=Pump OK (y/n)": "3 7",
            },
        ),
        (
            "time,status\n3,1\n7,2",
            "'1', '2'",
            {"failed=1": "3 7+", "failed=2": "3+ 7"},
        ),
        (
            "time,time,status\n3,4,1\n7,9,0",
            "'4', '9'",
            {"time=1": "3 7+", "time=2": "4 9+"},
        ),
        (
            "hours,cycles,cens\n3,40,1\n7,90,0",
            "'40', '90'",
            {
                "time=hours status=cens": "3 7+",
                "time=cycles status=cens": "40 90+",
                "time=hours censored=cens": "3+ 7",
                "time=cycles censored=cens": "40+ 90",
            },
        ),
        (
            "hours,cause\n3,0\n7,1\n8,2",
            "'0', '1', '2'",
            {"status=cause failed=1,2 component=cause": "3+ 7 8", "component=cause": "3 7 8"},
        ),
    ],
)
def test_one_message_quotes_the_values_and_settles_everything(follow, text, quotes, readings):
    question, offered = follow(text)
    assert quotes in question
    assert offered == readings


@pytest.mark.parametrize(
    ("text", "offer", "expected"),
    [
        ("time,status\n1,1\n2,3\n3,2", "failed=1,3", "1 2 3+"),
        ("days,fail\n186,5\n606,16\n700,2", "count=fail", "186x5 606x16 700x2"),
        ("MPa,N\n300,95\n300,140\n270,980\n270,2000", "time=N", "95 140 980 2000"),
        ("hours,MPa\n5,31\n5,33\n9,40\n9,38", "time=MPa", "31 33 40 38"),
        ("age,dead,chol\n61,1,190\n72,0,240", "time=age", "61 72+"),
        ("failure time,suspensions\n37,200\n67,", "survivors=suspensions", "37 67 200+"),
        ("time,note\n1.5,\n2.5,did not fail", "censored=note", "1.5 2.5+"),
        ("entry,exit,time\n70,75,5\n60,68,8", "entry=entry time=exit", "75 68"),
        ("start,stop,event\n0,5,1\n1,6,0", "status=event entry=start time=stop", "5 6+"),
        ("time,status,a,b,c,d,r\n5,1,7,7,7,7,1", "ignore=r", "5"),
        ("lower,upper,f\n0,5,12\n5,9,30", "count=f", "0..5x12 5..9x30"),
        ("lower,upper,failures,wd\n0,5,12,1\n5,9,3,0", "removed=wd", "0..5x12 5+ 5..9x3"),
        ("time,status,cause\n1,1,a\n2,1,", "cause=cause", "1 2"),
    ],
)
def test_the_right_reading_is_among_the_offers(follow, text, offer, expected):
    assert follow(text)[1][offer] == expected


def test_an_offer_keeps_the_columns_already_ignored(follow):
    assert follow("time,a,b\n3,1,0\n7,0,1", ignore="a")[1]["ignore=a,b"] == "3 7"


def test_the_likely_answer_says_why_it_is_not_offered(follow):
    question, readings = follow("time,d\n3,1\n7,0\n8,")
    assert "Line 4, column 'd': the status is missing" in question
    assert "status=d" not in readings


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("time,d\n3,1\n7,0", "No column is used as a status. Column 'd' holds '1', '0'."),
        ("time,entry\n3,9\n7,2", "No allowance is made for truncation. Column 'entry' holds"),
    ],
)
def test_what_is_ignored_on_request_is_still_remarked(read, text, remark):
    assert remark in " ".join(read(text, ignore="rest").notes)


def test_the_offers_run_whatever_the_columns(read, follow):
    headings = "time,Week,MPa,x,status,cens,failures,suspensions,n,d,start,end,entry,mode,a b"
    values = ["3 7 12", "0.5 2.5 1.5", "1 0 1", "1 2 2", "Left Right Right", "4 _ 9", "a b a"]
    draw, offers = random.Random(1), 0
    for _ in range(120):
        names = draw.sample(headings.split(","), draw.randint(2, 4))
        columns = [draw.choice(values).split() for _ in names]
        rows = itertools.chain([names], zip(*columns, strict=True))
        text = "\n".join(map(",".join, rows)).replace("_", "")
        try:
            read(text)
        except InputError:
            offers += len(follow(text)[1])
    assert offers > 100
