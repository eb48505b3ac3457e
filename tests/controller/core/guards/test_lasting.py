from controller.core.guards.lasting import Lasting


def test_a_condition_counts_once_it_has_held_for_the_time():
    lasting = Lasting(0.5)
    assert [lasting.check(True, now_s) for now_s in (8.0, 8.499, 8.5)] == [False, False, True]
    assert not lasting.check(False, 9.0)
    assert [lasting.check(True, now_s) for now_s in (10.0, 10.5)] == [False, True]


def test_without_a_time_it_counts_at_once():
    assert Lasting(0).check(True, 8.0) and not Lasting(0).check(False, 8.0)


def test_a_restart_begins_the_time_anew():
    lasting = Lasting(0.5)
    lasting.check(True, 8.0)
    lasting.restart()
    assert [lasting.check(True, now_s) for now_s in (9.0, 9.5)] == [False, True]
