import subprocess
from pathlib import Path

import numpy as np
import pytest

import functs_bridge as fb
from functs_bridge.r.installation import rscript_command


def r(code):
    from rpy2 import robjects

    return robjects.r(code)


def predicted_in_plain_r(fit, h, folder):
    fit.save(folder / "model.rds")
    command, environment = rscript_command()
    command += [
        Path(__file__).with_name("predict_saved.R"),
        folder / "model.rds",
        str(h),
    ]
    printed = subprocess.check_output(command, env=environment, text=True)
    return np.array(printed.split(), dtype=float).reshape(h, -1)


def test_plain_r_predicts_the_same_curves_from_an_rds(pm10, tmp_path):
    fit = fb.Model(transform="sqrt", season="weekday").fit(pm10[:150])
    fit = fit.update(pm10[150:], reestimate=False)
    found = predicted_in_plain_r(fit, 9, tmp_path)
    np.testing.assert_allclose(found, fit.forecast(9).mean, rtol=1e-8)


def test_plain_r_predicts_with_covariates(days, tmp_path):
    outside = {
        "y": fb.Covariate(days.to_frame()[4.0] ** 2, 3),
        "temp (C)": np.cos(range(120)),
    }
    fit = fb.Model(fb.VAR(1, 3)).fit(days, outside)
    found = predicted_in_plain_r(fit, 1, tmp_path)
    np.testing.assert_allclose(found, fit.forecast().mean, rtol=1e-8)


@pytest.mark.parametrize("with_covariate", [False, True])
def test_fda_and_vars_work_on_the_objects(days, with_covariate):
    outside = {"const": np.cos(np.arange(120))} if with_covariate else None
    fit = fb.Model(fb.VAR(2, 3)).fit(days, outside)
    objects = fit.to_r()
    r("function(p) { pdf(NULL); on.exit(dev.off()); fda::plot.pca.fd(p) }")(
        objects["pca"]
    )
    smooth = r("function(f) fda::eval.fd(0:11 / 11, f)")(objects["fd"])
    np.testing.assert_allclose(np.array(smooth).T, days.values)
    future = r("cbind(X1 = cos(119))" if with_covariate else "NULL")
    ahead = r("function(m, x) sapply(predict(m, n.ahead = 1, dumvar = x)$fcst, `[`, 1)")
    curve = fit.mean_curve + np.array(ahead(objects["var"], future)) @ fit.components
    np.testing.assert_allclose(curve, fit.forecast().mean.iloc[0])
    response = r("function(m) vars::irf(m, n.ahead = 2, runs = 5)$Upper$PC1")(
        objects["var"]
    )
    assert np.array(response).shape == (3, 3) and np.array(response)[0, 0] > 0
    p_value = r("function(m) vars::serial.test(m)$serial$p.value")(objects["var"])
    assert 0.001 < p_value[0] <= 1


@pytest.mark.parametrize(
    "predictor", [fb.VAR(0, 2), fb.VAR(1, 1), fb.BKR(), fb.Ridge(), fb.Naive()], ids=str
)
def test_var_is_left_out_where_vars_has_no_such_model(days, predictor):
    assert list(fb.Model(predictor).fit(days).to_r()) == ["fd", "pca"]
