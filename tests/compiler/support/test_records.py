import pickle
from dataclasses import FrozenInstanceError, field, replace

import pytest

from magicshapes.compiler.support.records import record


@record
class Point:
    x: int
    y: int = 0
    note: str = field(default="", compare=False, repr=False)


@record
class Size:
    x: int
    y: int = 0


@record
class Nothing:
    pass


def test_records_are_values():
    assert len({Point(1), Point(1, 0, "a"), Point(1, 2), Size(1), Nothing(), Nothing()}) == 4
    assert Point(1) != (1, 0)
    assert replace(Point(1), y=2) == pickle.loads(pickle.dumps(Point(1, 2)))


def test_records_print_as_dataclasses_do():
    assert repr([Point(1, 2, "a"), Nothing()]) == "[Point(x=1, y=2), Nothing()]"


def test_under_test_a_record_cannot_be_changed():
    with pytest.raises(FrozenInstanceError):
        Point(1).x = 2


def test_records_that_are_not_frozen_take_the_same_arguments(monkeypatch):
    monkeypatch.setattr("magicshapes.compiler.support.records.FROZEN", False)

    @record
    class Plain:
        x: int
        y: int = 2
        z: int = field(default=3, compare=False)

    @record
    class Special:
        x: int
        rest: list = field(default_factory=list)

    assert [repr(each).rpartition(".")[2] for each in (Plain(1), Plain(y=5, x=4), replace(Special(1), x=2))] == [
        "Plain(x=1, y=2, z=3)",
        "Plain(x=4, y=5, z=3)",
        "Special(x=2, rest=[])",
    ]
    with pytest.raises(TypeError, match="missing 1 required positional argument: 'x'"):
        Plain()
