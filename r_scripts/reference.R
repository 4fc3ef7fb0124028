# The algorithms of Aue, Dubart Norinho and Hoermann (2015) in plain R. They share
# no code with the bridge, which `functs-bridge validate` checks against them.
# The files reference_*.R beside this one hold the steps.
#
#   Rscript reference.R CURVES.csv [OUTPUT_FOLDER] [setting=value ...] [then ...]
#
# CURVES.csv has a header, then one curve in each row: its label, then its
# readings. The header gives the grid, which is even where it is not numbers.
# The forecast goes to standard output, and every stage to OUTPUT_FOLDER.
# The word "then" starts another run, which saves loading fda again.
#
#   basis=bspline    or fourier
#   n_basis=10  spline_order=4  penalty=0
#   breaks=0,0.5,1   on the domain rescaled to [0, 1]; even by default
#   length=          the domain's length in grid units; the grid's by default
#   period=1         of the Fourier functions, on the rescaled domain
#   transform=none   or sqrt, log
#   season=none      or weekday (the labels must be dates), or a period
#   predictor=var    or yule-walker, innovations, bosq, bkr
#   order=  n_components=  max_order=7  max_components=10  horizon=5
#                    The order is the memory of innovations, and 1 for bosq.
#   search=vars      or lm, which fits the fFPE grid's cells many times faster
#   variance=0.8     the share that sets d for bosq and bkr
#   levels=0.05,0.03,0.02  of bkr's order tests
#   level=           in percent: write the limits of Algorithm 4's band too
#   test=0           hold back this many curves, forecast each one step ahead, and
#                    write the integrated squared errors, on the model's scale
#   reestimate=yes   or no: whether coefficients follow the test curves
#   x1=FILE x2=FILE  covariates, laid out as the curves are, row for row, with
#                    future rows at the end. Settings: x1.lag=1, and for curves
#                    x1.n_basis and the other basis settings, x1.n_components.

use_own_library <- function() {
  data <- Sys.getenv("XDG_DATA_HOME", "~/.local/share")
  version <- paste(R.version$major, sub("[.].*", "", R.version$minor), sep = ".")
  usual <- file.path(
    data, "functs_bridge", paste("R", version, R.version$platform, sep = "-")
  )
  # This is where `functs-bridge install-r` puts fda and vars, if it was run.
  .libPaths(c(.libPaths(), Sys.getenv("FUNCTS_BRIDGE_R_LIBRARY", usual)))
}

load_part <- function(name) {
  # Rscript passes on a space in the script's path as ~+~.
  script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1])
  folder <- dirname(normalizePath(gsub("~+~", " ", script, fixed = TRUE)))
  part <- new.env()
  sys.source(file.path(folder, paste0("reference_", name, ".R")), part)
  part
}

files <- load_part("files")
readings <- load_part("readings")
fpca <- load_part("components")
autoregression <- load_part("var")
far <- load_part("bosq")
bands <- load_part("bands")

# The covariates of curves 1 to `last`, already lagged, and the largest lag.
read_covariates <- function(words, n, last) {
  exogen <- matrix(0, last, 0)
  first <- 0
  for (name in sub("=.*", "", grep("^x[0-9]+=", words, value = TRUE))) {
    path <- files$settings_from(words)(name)
    own <- files$settings_from(words, paste0(name, "."))
    table <- files$read_table(path)
    columns <- table$values
    lag <- own("lag", 1)
    if (anyNA(columns)) stop("The covariate ", path, " has missing values.")
    if (nrow(columns) < last - lag) {
      stop("The covariate ", path, " needs ", last - lag, " rows at this horizon.")
    }
    if (!is.null(own("n_basis"))) columns <- fpca$covariate_scores(table, n, own)
    shifted <- rbind(matrix(0, lag, ncol(columns)), columns)
    exogen <- cbind(exogen, shifted[1:last, , drop = FALSE])
    first <- max(first, lag)
  }
  colnames(exogen) <- sprintf("x%d", seq_len(ncol(exogen)))
  list(exogen = exogen, first = first)
}

# A method is its FPCA, p and d, the scores that it works on, and `estimate`, which
# takes some scores and returns their one-step predictor.
ffpe_method <- function(curves, outside, setting, estimator) {
  count <- setting("n_components", setting("max_components", 10))
  pca <- fpca$components(curves, count)
  method <- autoregression$choose_by_ffpe(pca, outside$exogen, outside$first, setting)
  estimate <- function(y) estimator(y, method$p, outside$exogen, outside$first)
  scores <- pca$scores[, 1:method$d, drop = FALSE]
  c(method, list(pca = pca, scores = scores, estimate = estimate))
}

# Without an order, the tests choose it. Stacked curves keep all their scores.
bosq_method <- function(curves, setting, p = NULL) {
  count <- if (isTRUE(p <= 1)) setting("n_components")
  pca <- fpca$components(curves, count)
  d <- setting("n_components", fpca$enough(pca, setting("variance", 0.8)))
  method <- if (is.null(p)) {
    far$choose_by_tests(pca$scores, d, setting("levels", c(0.05, 0.03, 0.02)))
  } else {
    list(p = p, d = d)
  }
  estimate <- function(y) far$bosq(y, method$p, d)
  scores <- if (method$p > 1) pca$scores else pca$scores[, 1:d, drop = FALSE]
  c(method, list(pca = pca, scores = scores, estimate = estimate))
}

fit_method <- function(predictor, curves, outside, setting) {
  if (ncol(outside$exogen) > 0 && !predictor %in% c("var", "yule-walker")) {
    stop("Only var and yule-walker take covariates.")
  }
  switch(predictor,
    var = ffpe_method(curves, outside, setting, autoregression$least_squares),
    "yule-walker" = ffpe_method(curves, outside, setting, autoregression$yule_walker),
    innovations = ffpe_method(curves, outside, setting, autoregression$innovations),
    bosq = bosq_method(curves, setting, setting("order", 1)),
    bkr = bosq_method(curves, setting),
    stop("predictor must be var, yule-walker, innovations, bosq or bkr.")
  )
}

# The next h rows of scores, each forecast from those before it.
iterate <- function(predict_next, scores, h) {
  n <- nrow(scores)
  for (step in 1:h) scores <- rbind(scores, as.vector(predict_next(scores)))
  scores[n + 1:h, , drop = FALSE]
}

forecast_scores <- function(method, predictor, outside, h) {
  scores <- method$scores
  model <- if (predictor == "var") {
    autoregression$var_model(scores, method$p, outside$exogen, outside$first)
  }
  if (is.null(model)) {
    return(iterate(method$estimate(scores), scores, h))
  }
  autoregression$var_forecast(model, outside$exogen[nrow(scores) + 1:h, , drop = FALSE])
}

# The h-step forecasts from each origin, with coefficients from `sizes` curves.
replay <- function(method, scores, origins, sizes, h) {
  first_rows <- function(k) scores[1:k, , drop = FALSE]
  predictors <- lapply(unique(sizes), function(k) method$estimate(first_rows(k)))
  from_origin <- function(predict_next, k) iterate(predict_next, first_rows(k), h)
  Map(from_origin, predictors[match(sizes, unique(sizes))], origins)
}

# The origins of Algorithm 4, and the scores forecast from each. NULL if there are
# none, or if the earliest curves do not determine the coefficients.
past_forecasts <- function(method, predictor, outside, h) {
  size <- method$p * method$d + ncol(outside$exogen) + 1
  fewest <- outside$first + method$p + size + max(2, size %/% 2)
  origins <- bands$origins(nrow(method$scores), h, fewest)
  if (length(origins) == 0) {
    return(NULL)
  }
  sizes <- if (predictor == "var") origins else bands$stepwise_sizes(origins, fewest)
  scores <- replay(method, method$scores, origins, sizes, h)
  if (!anyNA(unlist(scores))) list(origins = origins, scores = scores)
}

# Section 7: each test curve's integrated squared error, one step ahead.
test_errors <- function(method, curves, reestimate) {
  n <- nrow(method$scores)
  later <- fpca$project(curves, method$pca)
  scores <- rbind(method$scores, later[, seq_len(ncol(method$scores)), drop = FALSE])
  origins <- n:(nrow(scores) - 1)
  sizes <- if (reestimate) origins else rep(n, length(origins))
  ahead <- do.call(rbind, replay(method, scores, origins, sizes, 1))
  miss <- fpca$coordinates(fpca$rebuild(ahead, method$pca)) - fpca$coordinates(curves)
  cbind(colSums(miss^2))
}

run_workflow <- function(path, words) {
  setting <- files$settings_from(words)
  predictor <- setting("predictor", "var")
  table <- files$read_table(path)
  test <- setting("test", 0)
  n <- nrow(table$values) - test
  h <- setting("horizon", 5)
  data <- readings$prepare(table, n, h, setting)
  smooth <- fpca$smooth_table(data$values, table$grid, setting)
  outside <- read_covariates(words, n, n + max(h, test))
  method <- fit_method(predictor, smooth$fd[1:n], outside, setting)

  harmonics <- t(fda::eval.fd(smooth$points, method$pca$harmonics))
  centre <- as.vector(fda::eval.fd(smooth$points, method$pca$meanfd))
  on_grid <- function(scores) {
    sweep(scores %*% harmonics[seq_len(ncol(scores)), , drop = FALSE], 2, centre, "+")
  }
  following <- function(scores, k) {
    on_grid(scores) + data$seasonal[k + seq_len(nrow(scores)), , drop = FALSE]
  }
  forecast <- following(forecast_scores(method, predictor, outside, h), n)
  stages <- list(
    eigenvalues = cbind(method$pca$values),
    fitted = on_grid(method$scores[, 1:method$d, drop = FALSE]),
    choice = cbind(method$p, method$d),
    forecast = data$back(forecast)
  )
  stages$ffpe <- method$ffpe
  stages$tests <- method$tests

  # Beyond one step, past errors would need forecasts of the lagged covariates.
  steps <- if (outside$first > 0) 1 else h
  level <- setting("level")
  past <- if (!is.null(level)) past_forecasts(method, predictor, outside, steps)
  if (!is.null(past)) {
    curves <- Map(following, past$scores, past$origins)
    fill <- function(values) readings$bridge(values, table$grid)
    half <- bands$half_widths(data$observed[1:n, ], past$origins, curves, level, fill)
    stages$lower <- data$back(forecast[1:steps, , drop = FALSE] - half)
    stages$upper <- data$back(forecast[1:steps, , drop = FALSE] + half)
  }
  if (test > 0) {
    reestimate <- setting("reestimate", "yes") == "yes"
    stages$errors <- test_errors(method, smooth$fd[n + 1:test], reestimate)
  }
  stages
}

run <- function(arguments) {
  is_setting <- grepl("^[a-z][a-z0-9_.]*=", arguments)
  paths <- arguments[!is_setting]
  if (!length(paths) %in% 1:2) {
    stop("Usage: Rscript reference.R CURVES.csv [OUTPUT_FOLDER] [setting=value ...]")
  }
  stages <- run_workflow(paths[1], arguments[is_setting])
  how <- if (is.null(stages$ffpe)) "The method has" else "fFPE chose"
  message(how, " p = ", stages$choice[1], " and d = ", stages$choice[2], ".")
  files$write_numbers(stages$forecast, stdout())
  if (length(paths) == 2) files$write_stages(stages, paths[2])
}

main <- function(arguments) {
  use_own_library()
  is_break <- arguments == "then"
  for (number in 0:sum(is_break)) run(arguments[cumsum(is_break) == number & !is_break])
}

main(commandArgs(trailingOnly = TRUE))
