"""Values, errors and warnings on their way through one call of R."""

import gc

import numpy as np
import pytest

from functs_bridge import RError, RUnavailableError, RWarning
from functs_bridge.r import session


@pytest.fixture
def evaluate(tmp_path):
    def run(code, **values):
        script = tmp_path / "code.R"
        script.write_text(code, encoding="utf-8")
        scope = session.call_for_objects("lapply", X={"x": values}, FUN="list2env")["x"]
        return session.call("source", file=str(script), local=scope)["value"]

    return run


TABLE = np.arange(12.0).reshape(3, 4)


@pytest.mark.parametrize(
    "table",
    [TABLE, TABLE.T, TABLE[::-1, ::2], TABLE.astype(">f4"), TABLE.astype(int)],
    ids=["rows", "columns", "strided", "big-endian", "integers"],
)
def test_a_table_is_the_same_matrix_in_r(evaluate, table):
    found = evaluate("list(dim = dim(x), row = x[2, ], all = x)", x=table)
    assert tuple(found["dim"]) == table.shape
    np.testing.assert_array_equal(found["row"], table[1])
    np.testing.assert_array_equal(found["all"], table)


@pytest.mark.parametrize(
    "value, kind",
    [
        (None, "NULL"),
        (True, "logical"),
        (np.array([True, False]), "logical"),
        (3, "integer"),
        (np.int64(3), "integer"),
        (2**40, "double"),
        (0.5, "double"),
        (b"ab", "raw"),
        (["a", "b"], "character"),
        ({"a": {"b": 1}}, "list"),
    ],
)
def test_each_python_type_has_its_r_type(evaluate, value, kind):
    assert evaluate("typeof(x)", x=value) == [kind]


@pytest.mark.parametrize("shape", [(0,), (5, 0), (1, 1), (2, 3, 4)])
def test_shapes_survive_both_ways(shape):
    array = np.arange(float(np.prod(shape))).reshape(shape)
    found = session.call("list", x=array)["x"]
    assert found.shape == shape
    np.testing.assert_array_equal(found, array)


def test_text_is_data_and_never_code():
    text = ['"); stop("ran', "`x`", "Hörmann µg/m³", ""]
    assert session.call("list", x=text, y=None) == {"x": text, "y": None}


def test_a_type_that_r_has_no_form_for_is_named():
    with pytest.raises(TypeError, match="set cannot be sent"):
        session.call("list", x={1})


def test_an_error_names_its_function_and_prints_nothing(evaluate, capfd):
    with pytest.raises(RError, match=r"^in solve.default\(\): .*singular"):
        evaluate("solve(matrix(0, 2, 2))")
    assert capfd.readouterr() == ("", "")
    assert evaluate("1 + 1") == 2


def test_warnings_arrive_once_at_the_caller_and_messages_not_at_all(evaluate, capfd):
    with pytest.warns(RWarning, match=r"in log\(\): NaNs produced") as seen:
        found = evaluate('message("chat"); for (i in 1:3) y <- log(-1); y')
    assert np.isnan(found).all()
    assert [warning.filename for warning in seen] == [__file__]
    assert capfd.readouterr() == ("", "")


def test_an_absent_package_is_unavailable(evaluate):
    with pytest.raises(RUnavailableError, match="noSuchPackage.*install-r"):
        evaluate("noSuchPackage::f()")


def test_no_r_object_outlives_a_call_even_in_a_traceback():
    session.call("list")
    from rpy2.rinterface_lib._rinterface_capi import protected_rids

    gc.collect()
    gc.disable()
    try:
        before = protected_rids()
        kept = [session.call("list", x=TABLE, y={"z": "text"})]
        for function, arguments in (
            ("stop", {"x": TABLE}),
            (
                "c",
                {"x": TABLE, "y": {1}},
            ),
        ):
            with pytest.raises((RError, TypeError)) as caught:
                session.call(function, **arguments)
            kept.append(caught)
        assert protected_rids() == before
    finally:
        gc.enable()
