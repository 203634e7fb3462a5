import numpy as np
import pytest

from burrsim.errors import InputError


def test_groups_keep_their_order_and_follow_their_removals(read):
    data = read("time,removed,kV\n1,2,34.0\n2,0,26.0\n3,1,34", group="kV")
    assert (data.group_labels, data.group.tolist()) == (("34", "26"), [0, 0, 1, 0, 0])
    assert data.covariates["kV"].tolist() == [34, 34, 26, 34, 34]


def test_a_failure_may_have_an_unknown_cause(read, brief):
    data = read("time,status,why\n1,1,b\n2,1,\n3,1,Masked\n4,0,\n5,1,a", cause="why")
    assert (brief(data), data.labels, data.has_causes) == ("1 2 3 4+ 5", ("a", "b"), True)
    assert data.component.tolist() == [1, -1, -1, -1, 0]


def test_a_heading_alone_does_not_make_competing_risks(read):
    assert not read("time,cause\n1,a\n2,b").has_causes


def test_covariates_are_numbers_or_text(read):
    data = read("time;status;count;load;site\n1,5;1;1;0,5;A\n2;1;0;9;B\n3;0;2;;")
    np.testing.assert_equal(data.covariates["load"], [0.5, np.nan])
    assert data.covariates["site"].tolist() == ["A", ""]


def test_truncation_is_open_where_it_is_blank(read):
    data = read("time,a,b\n2,1,\n3,,5", entry="a", horizon="b")
    assert (data.entry.tolist(), data.horizon.tolist()) == ([1, 0], [np.inf, 5])


def test_truncation_is_read_from_its_headings(read):
    assert read("entry,futime\n0,5\n2.5,6").entry.tolist() == [0, 2.5]
    data = read("Hours,TrunTime,TrunType\n4,100,Right\n9,2,Left")
    assert (data.entry.tolist(), data.horizon.tolist()) == ([0, 2], [100, np.inf])


def test_a_left_censored_unit_failed_after_its_entry(read, brief):
    assert brief(read("entry,time\n2,<5\n0,6")) == "2..5 6"


def test_without_a_status_the_cause_0_is_a_survivor(read, brief):
    assert brief(read("time,why\n1,2\n2,0\n3,1", cause="why")) == "1 2+ 3"


@pytest.mark.parametrize("size", [0, 2.5, "many"])
def test_a_group_size_is_a_whole_number(read, size):
    assert read("1\n2", group_size=3).group_size == 3
    with pytest.raises(InputError, match="whole number"):
        read("1\n2", group_size=size)
