"""Curves from and to R's objects, with files that plain Rscript wrote."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest
from bridge_support import run_r

import functs_bridge as fb

GRID = np.array([0, 1, 2, 4, 8.0])
LINES = np.outer([1, 2, 3], GRID) + 10


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    run_r(
        """
        x <- c(0, 1, 2, 4, 8)
        y <- outer(x, 1:3) + 10
        saveRDS(y, "bare.rds")
        dimnames(y) <- list(x, 2001:2003)
        saveRDS(y, "matrix.rds", compress = "xz")
        series <- rainbow::fts(x, y)
        saveRDS(series, "fts.rds")
        saveRDS(rainbow::fds(x, y), "fds.rds", compress = FALSE)
        smooth <- fda::smooth.basis(x, y, fda::create.bspline.basis(c(0, 8), 2, 2))
        saveRDS(smooth, "smooth.rds")
        saveRDS(smooth$fd, "fd.rds")
        saveRDS(list(fd = smooth$fd, note = "text"), "bundle.rds")
        saveRDS(fda::fd(array(1, c(2, 3, 2)), smooth$fd$basis), "bivariate.rds")
        note <- "text"
        save(series, note, file = "one.RData", compress = "bzip2")
        doubled <- 2 * y
        save(series, doubled, note, file = "two.rda")
        save(note, x, file = "none.rda")
        saveRDS(data.frame(y), "frame.rds")
        saveRDS(quote(file.create("ran")), "call.rds")
        gaps <- matrix(c(1L, NA, 3L, 4L), 2)
        colnames(gaps) <- c("2024-02-28", "2024-02-29")
        saveRDS(gaps, "gaps.rds")
        """,
        folder,
    )
    (folder / "text.rds").write_text("1,2,3\n")
    (folder / "empty.rda").write_text("")
    (folder / "cut.rds").write_bytes((folder / "fd.rds").read_bytes()[:100])
    return folder


@pytest.mark.parametrize(
    "name", ["matrix.rds", "fts.rds", "fds.rds", "smooth.rds", "one.RData"]
)
def test_columns_become_rows_with_their_grid_and_years(files, name):
    curves = fb.read_curves(files / name)
    np.testing.assert_allclose(curves.values, LINES)
    np.testing.assert_array_equal(curves.grid, GRID)
    assert list(curves.index) == [2001, 2002, 2003]


def test_a_matrix_without_names_gets_the_default_grid(files):
    curves = fb.read_curves(files / "bare.rds")
    np.testing.assert_array_equal(curves.values, LINES)
    np.testing.assert_array_equal(curves.grid, [0, 0.25, 0.5, 0.75, 1])


@pytest.mark.parametrize("name", ["fd.rds", "bundle.rds"])
def test_an_fd_is_read_across_its_whole_range(files, name):
    curves = fb.read_curves(files / name)
    assert (curves.grid[0], curves.grid[-1]) == (0, 8)
    np.testing.assert_allclose(curves.values, np.outer([1, 2, 3], curves.grid) + 10)


def test_integer_na_is_a_gap_and_iso_names_are_dates(files):
    curves = fb.read_curves(files / "gaps.rds")
    np.testing.assert_array_equal(curves.values, [[1, np.nan], [3, 4]])
    assert curves.index[-1] == pd.Timestamp("2024-02-29")


def test_a_name_picks_one_object(files):
    found = fb.read_curves(files / "two.rda", value="doubled")
    np.testing.assert_array_equal(found.values, 2 * LINES)


def test_any_file_name_will_do(files, tmp_path):
    odd = tmp_path / os.fsdecode(b"'); q() # \xc3\xb6 \xff.rds")
    shutil.copy(files / "fts.rds", odd)
    np.testing.assert_array_equal(fb.read_curves(odd).values, LINES)


@pytest.mark.parametrize(
    "file, name, message",
    [
        ("two.rda", None, "several sets of curves. Pick one of series, doubled"),
        ("two.rda", "other", "no object 'other'. Pick one of series, doubled"),
        ("two.rda", "note", "class character"),
        ("none.rda", None, "holds no curves"),
        ("frame.rds", None, "class data.frame"),
        ("call.rds", None, "class call"),
        ("bivariate.rds", None, "several variables"),
        ("text.rds", None, "R cannot read text.rds"),
        ("empty.rda", None, "R cannot read empty.rda"),
        ("cut.rds", None, "R cannot read cut.rds"),
        ("absent.rds", None, "there is no file"),
    ],
)
def test_a_file_without_curves_gets_a_reason(files, file, name, message, capfd):
    with pytest.raises(fb.DataError, match=message):
        fb.read_curves(files / file, value=name)
    assert capfd.readouterr() == ("", "")


def test_to_r_gives_what_rainbow_itself_builds():
    series = fb.Curves(LINES, GRID, [2001, 2002, 2003]).to_r()
    from rpy2 import robjects

    differences = robjects.r(
        """function(found) {
            x <- c(0, 1, 2, 4, 8)
            y <- ts(outer(x, 1:3) + 10)
            dimnames(y) <- list(x, 2001:2003)
            own <- rainbow::fts(x, y, start = 2001)
            c(
                class = identical(class(found), class(own)),
                x = identical(found$x, own$x),
                y = identical(c(found$y), c(own$y)),
                names = identical(dimnames(found$y), dimnames(own$y)),
                time = isTRUE(all.equal(found$time, own$time))
            )
        }"""
    )(series)
    assert all(differences), dict(zip(differences.names, differences))


@pytest.mark.parametrize(
    "index",
    [pd.date_range("2024-01-01", periods=3), ["a", "ö", "c"], [0.5, 1, 7], None],
)
def test_curves_come_back_from_r_unchanged(index):
    curves = fb.Curves(np.where(LINES == 12, np.nan, LINES), GRID / 3, index)
    back = fb.Curves.from_r(curves.to_r())
    np.testing.assert_array_equal(back.values, curves.values)
    np.testing.assert_array_equal(back.grid, curves.grid)
    assert list(back.index) == list(curves.index)


def test_from_r_refuses_an_array_and_an_r_call_without_running_it():
    with pytest.raises(fb.DataError, match=r"Curves\(array.T\)"):
        fb.Curves.from_r(LINES)
    fb.Curves(LINES).to_r()
    from rpy2 import rinterface

    with pytest.raises(fb.DataError, match="class call"):
        fb.Curves.from_r(rinterface.parse('stop("ran")')[0])


def test_an_fd_with_a_short_period_is_read_at_enough_points():
    fb.Curves(LINES).to_r()
    from rpy2 import robjects

    wave = robjects.r(
        """function(period) {
            basis <- fda::create.fourier.basis(c(0, 100), 3, period)
            fda::fd(c(0, sqrt(period / 2), 0), basis)
        }"""
    )
    curves = fb.Curves.from_r(wave(2))
    np.testing.assert_allclose(curves.values[0], np.sin(np.pi * curves.grid), atol=1e-9)
    assert curves.values.max() == pytest.approx(1)
    with pytest.raises(fb.DataError, match="waves are too short"):
        fb.Curves.from_r(wave(1e-6))


@pytest.mark.parametrize("period", [24, 8, 35])
def test_pca_fd_on_a_saved_fit_finds_the_exact_eigenvalues(period, tmp_path):
    values = fb.simulate(60, ar=0.5, grid=49, seed=0).values
    curves, basis = fb.Curves(values, np.arange(49)), fb.Fourier(5, period)
    fb.Model(basis=basis).fit(curves).save(tmp_path / "model.rds")
    run_r(
        """
        model <- readRDS("model.rds")
        write(c(model$pca$values, fda::pca.fd(model$fd, 2)$values), "values.txt", 5)
        """,
        tmp_path,
    )
    exact = fb.Model(basis=basis, engine="numpy").fit(curves).eigenvalues
    found = np.loadtxt(tmp_path / "values.txt")
    # An eigenvalue of 0 comes out as rounding error, which differs between processors.
    np.testing.assert_allclose(found, [exact, exact], rtol=1e-3, atol=1e-15)
