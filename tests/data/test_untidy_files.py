import pytest

from burrsim.errors import InputError

CLEAN = "time,status\n1250.5,1\n980,0\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        "Durée;Status\n1.250,5;1\n980;0".encode("cp1252"),
        "sep=;\ntime;status\n1\xa0250,5;1\n980;0",
        'time,status\n"1,250.5",1\n980,0',
        " TIME (hours) , Status \n\n1.2505E+03 , 1\n,\n980,0\n\n",
        "Time (h)  Status\n1250.5  1\n980 0",
        "# time status\n1250.5 1\n# second rig\n980 0",
        "Bearings; rig 3,\nTemperature,85\n\ntime,status\n(h),-\n1250.5,1\n980,0",
        CLEAN + "Total,1\n\nMeasured in 2019",
        '"","time","status"\n"1",1250.5,1\n"2",980,0',
        'status,note,time_to_failure\n1,"a, b",1250.5\n0,5" pipe,980',
        "| time | status |\n|---|---|\n| 1250.5 | 1 |\n| 980 | 0 |",
        "time\n1250,5\n980+",
        "time status\n1250.5\t1\n980\t0",
        "time\tstatus\n1250.5\t1\n980\t\t0",
        "time\t\tstatus\n1250.5\t1\n980 0",
        "Failure time\tstatus\n1250.5 1\n980 0",
        "id  educ  years  status\n 9  12-15 years  1250.5  1\n11  < 12 years  980  0",
        "time    note   status\n1250.5         1\n980     late   0",
        '"time" "status"\n"1" 1250.5 1\n"2" 980 0',
        "\tFailure time\tstatus\tnote\n0\t1250.5\t1\t\n1\t980\t0\t",
    ],
)
def test_an_untidy_file_equals_the_clean_one(read, brief, content):
    assert brief(read(content)) == "1250.5 980+"


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n1.5\n2\n3.25\n4",
        "0,5\n1,5\n2\n3,25\n4",
        "0.5, 1.5, 2,\n3.25, 4.",
        "0.5,1.5,2,\n3.25,4",
        "0,5 1,5 2\n3,25 4",
        "0,5; 1,5; 2; 3,25; 4",
        "Table 3. Failure times of 5 units\n0.5 1.5 2\n3.25 4",
        "Fluid breakdown times\n0.5\t1.5\t2\n3.25\t4",
        "Failure times\n0.5\t1.5\t2\n3.25\t4",
        "Toxicity of endosulfan\natv\n0.5\n1.5\n2\n3.25\n4",
        "x <- c(0.5, 1.5, 2, 3.25, 4)",
        '"","x"\n"1",0.5\n"2",1.5\n"3",2\n"4",3.25\n"5",4',
    ],
)
def test_a_list_is_read_however_it_was_pasted(read, brief, text):
    assert brief(read(text)) == "0.5 1.5 2 3.25 4"


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("-1\n3\n4", 1),
        ("NA\n3\n4", 1),
        ("1.2x\n3\n4", 1),
        ("time\nabc\n3", 2),
        ("atv\nabc\n3", 2),
        ("id,atv\nA,NA\nB,2.5", 2),
        ("Data: 0.2, 0.7\n1.3, 2.5, 3", 1),
        ("id,time\nA,1\nB,2\nid,time\nC,3", 4),
        ("time\n3\ndid not fail", 3),
        ("time\n1\n2\n3\n4\n5\n15", 7),
        ("1.2,,3.4", 1),
    ],
)
def test_a_bad_value_is_not_mistaken_for_a_title_or_a_footnote(read, text, line):
    with pytest.raises(InputError, match=f"Line {line}\\b"):
        read(text)
