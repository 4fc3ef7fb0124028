# The workflow of Aue, Dubart Norinho and Hoermann (2015) in plain R. It shares
# no code with the bridge, which `functs-bridge validate` checks against it.
#
#   Rscript reference.R CURVES.csv [OUTPUT_FOLDER] [setting=value ...]
#
# CURVES.csv has a header, then one curve in each row: its label, then its
# readings. The header gives the grid, which is even where it is not numbers.
# The forecast goes to standard output, and every stage to OUTPUT_FOLDER.
#
#   basis=bspline    or fourier
#   n_basis=10  spline_order=4  penalty=0
#   breaks=0,0.5,1   on the domain rescaled to [0, 1]; even by default
#   length=          the domain's length in grid units; the grid's by default
#   period=1         of the Fourier functions, on the rescaled domain
#   transform=none   or sqrt, log
#   season=none      or weekday (the labels must be dates), or a period
#   order=  n_components=  max_order=7  max_components=10  horizon=5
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

# A function that gives a setting's value, as numbers where it is numbers.
settings_from <- function(words, prefix = "") {
  keys <- sub("=.*", "", words)
  function(key, default = NULL) {
    at <- match(paste0(prefix, key), keys)
    if (is.na(at)) {
      return(default)
    }
    text <- sub("^[^=]*=", "", words[at])
    numbers <- suppressWarnings(as.numeric(strsplit(text, ",")[[1]]))
    if (anyNA(numbers)) text else numbers
  }
}

read_table <- function(path) {
  table <- read.csv(path, check.names = FALSE)
  grid <- suppressWarnings(as.numeric(names(table)[-1]))
  list(
    labels = table[[1]],
    grid = if (anyNA(grid)) seq_along(grid) else grid,
    values = unname(as.matrix(table[-1]) + 0)
  )
}

bridge <- function(values, grid) {
  known <- !is.na(values)
  if (sum(known) == 1) {
    return(rep(values[known], length(values)))
  }
  approx(grid[known], values[known], grid, rule = 2)$y
}

# Each group's mean curve, and the curves' distances from them with gaps filled.
centre_and_fill <- function(values, grid, group, groups) {
  overall <- bridge(colMeans(values, na.rm = TRUE), grid)
  means <- t(sapply(seq_len(groups), function(g) {
    own <- colMeans(values[group == g, , drop = FALSE], na.rm = TRUE)
    ifelse(is.na(own), overall, own)
  }))
  distance <- values - means[group, ]
  recent <- tail(distance, 1000)
  before <- head(recent, -1)
  after <- tail(recent, -1)
  both <- !is.na(before + after)
  slope <- sum(before[both] * after[both]) / sum(before[both]^2)
  slope <- if (is.na(slope)) 0 else min(max(slope, 0), 1)
  for (k in which(rowSums(is.na(distance)) > 0)) {
    distance[k, ] <- if (!all(is.na(distance[k, ]))) {
      bridge(distance[k, ], grid)
    } else if (k > 1) {
      slope * distance[k - 1, ]
    } else {
      0
    }
  }
  list(means = means, distance = distance)
}

smooth_table <- function(values, grid, setting) {
  points <- (grid - grid[1]) / setting("length", diff(range(grid)))
  points <- pmin(points, 1)
  size <- setting("n_basis", 10)
  order <- setting("spline_order", 4)
  basis <- if (setting("basis", "bspline") == "fourier") {
    fda::create.fourier.basis(0:1, size, setting("period", 1))
  } else if (size == order) {
    # fda's Gram matrix for B-splines with no interior knot is that of monomials.
    fda::create.monomial.basis(0:1, size)
  } else {
    breaks <- setting("breaks", seq(0, 1, length.out = size - order + 2))
    fda::create.bspline.basis(0:1, norder = order, breaks = breaks)
  }
  penalty <- setting("penalty", 0)
  smoother <- if (penalty > 0) fda::fdPar(basis, 2, penalty) else basis
  list(fd = fda::smooth.basis(points, t(values), smoother)$fd, points = points)
}

# pca.fd, which integrates in even steps. Where knots crowd, those steps miss
# the narrow splines, so it runs on an isometric copy in Fourier functions.
components <- function(curves, count) {
  basis <- curves$basis
  count <- min(count, basis$nbasis)
  spans <- if (basis$type == "bspline") diff(c(0, basis$params, 1)) else 1
  if (max(spans) <= 3.3 * min(spans)) {
    return(fda::pca.fd(curves, count))
  }
  root <- chol(fda::eval.penalty(basis, 0))
  waves <- fda::create.fourier.basis(0:1, basis$nbasis)
  own <- seq_len(basis$nbasis)
  copy <- matrix(0, waves$nbasis, ncol(curves$coefs))
  copy[own, ] <- root %*% curves$coefs
  pca <- fda::pca.fd(fda::fd(copy, waves), count)
  back <- function(x) fda::fd(backsolve(root, x$coefs[own, , drop = FALSE]), basis)
  pca$harmonics <- back(pca$harmonics)
  pca$meanfd <- back(pca$meanfd)
  pca$values <- pca$values[own]
  pca
}

# A covariate's regressors for curves 1 to n + h, already lagged.
covariate_columns <- function(path, setting, n, h) {
  table <- read_table(path)
  columns <- table$values
  if (anyNA(columns)) stop("The covariate ", path, " has missing values.")
  if (!is.null(setting("n_basis"))) {
    curves <- smooth_table(columns, table$grid, setting)$fd
    given <- setting("n_components")
    pca <- components(curves[1:n], min(given, Inf))
    count <- c(given, which(cumsum(pca$varprop) >= 0.9))[1]
    gram <- fda::eval.penalty(curves$basis, 0)
    centred <- curves$coefs - as.vector(pca$meanfd$coefs)
    columns <- t(centred) %*% gram %*% pca$harmonics$coefs[, 1:count, drop = FALSE]
    if (!is.null(given)) columns[1:n, ] <- pca$scores
  }
  lag <- setting("lag", 1)
  if (nrow(columns) < n + h - lag) {
    stop("The covariate ", path, " needs ", n + h - lag, " rows at this horizon.")
  }
  shifted <- rbind(matrix(0, lag, ncol(columns)), columns)
  list(columns = shifted[1:(n + h), , drop = FALSE], lag = lag)
}

# One cell of the grid: its residuals, and a function that forecasts h steps.
fit_cell <- function(scores, p, exogen, first) {
  n <- nrow(scores)
  d <- ncol(scores)
  future <- function(h) if (ncol(exogen) > 0) exogen[n + 1:h, , drop = FALSE]
  rows <- (max(p, first) + 1):n
  if (p >= 1 && d >= 2) {
    kept <- (rows[1] - p):n
    known <- if (ncol(exogen) > 0) exogen[kept, , drop = FALSE]
    # do.call leaves the values in the call, where predict looks for them again.
    model <- do.call(vars::VAR, list(scores[kept, ], p, "const", exogen = known))
    return(list(
      sound = !anyNA(vars::Bcoef(model)),
      residuals = residuals(model),
      forecast = function(h) {
        paths <- predict(model, n.ahead = h, dumvar = future(h))$fcst
        matrix(sapply(paths, function(path) path[, "fcst"]), h)
      }
    ))
  }
  # vars refuses p = 0 and d = 1.
  regressors <- function(y, k) c(1, y[k - seq_len(p), ], exogen[k, ])
  design <- do.call(rbind, lapply(rows, regressors, y = scores))
  model <- lm.fit(design, scores[rows, , drop = FALSE])
  list(
    sound = !anyNA(model$coefficients),
    residuals = model$residuals,
    forecast = function(h) {
      for (k in n + 1:h) {
        scores <- rbind(scores, regressors(scores, k) %*% model$coefficients)
      }
      scores[n + 1:h, , drop = FALSE]
    }
  )
}

ffpe_table <- function(pca, exogen, first, setting) {
  n <- nrow(pca$scores)
  orders <- setting("order", 0:min(setting("max_order", 7), n))
  large <- sum(pca$values / sum(pca$values) >= 1e-4)
  widths <- setting("n_components", seq_len(min(large, ncol(pca$scores))))
  table <- matrix(NA, max(orders) + 1, ncol(pca$scores))
  dimnames(table) <- list(0:max(orders), seq_len(ncol(table)))
  for (p in orders) {
    for (d in widths) {
      m <- n - max(p, first)
      k <- p * d + ncol(exogen)
      if (k + 1 > m / 3 && (p > orders[1] || d > widths[1])) next
      cell <- fit_cell(pca$scores[, 1:d, drop = FALSE], p, exogen, first)
      if (cell$sound) {
        table[p + 1, d] <- (m + k) / (m - k) * sum(cell$residuals^2) / (m - 1) +
          sum(pca$values[-(1:d)])
      }
    }
  }
  table
}

# The seasonal group of curves 1 to n + h. Dates with no weekend skip weekends.
season_groups <- function(labels, season, h) {
  if (season != "weekday") {
    period <- if (season == "none") 1 else season
    return(factor((seq_len(length(labels) + h) - 1) %% period, 0:(period - 1)))
  }
  dates <- as.Date(labels)
  day <- function(dates) as.POSIXlt(dates)$wday
  ahead <- tail(dates, 1) + seq_len(2 * h + 2)
  if (all(day(tail(dates, 60)) %in% 1:5)) ahead <- ahead[day(ahead) %in% 1:5]
  factor(day(c(dates, ahead[1:h])), 0:6)
}

run_workflow <- function(path, words) {
  setting <- settings_from(words)
  table <- read_table(path)
  n <- nrow(table$values)
  h <- setting("horizon", 5)
  scale <- switch(setting("transform", "none"),
    none = list(to = identity, from = identity),
    sqrt = list(to = sqrt, from = function(y) pmax(y, 0)^2),
    log = list(to = function(y) log(replace(y, y == 0, NA)), from = exp),
    stop("transform must be none, sqrt or log.")
  )
  group <- season_groups(table$labels, setting("season", "none"), h)
  member <- as.integer(group)
  parts <- centre_and_fill(
    scale$to(table$values), table$grid, member[1:n], nlevels(group)
  )
  seasonal <- parts$means[member, ] * (nlevels(group) > 1)
  values <- parts$distance + (parts$means[member, ] - seasonal)[1:n, ]
  smooth <- smooth_table(values, table$grid, setting)

  wanted <- setting("n_components", setting("max_components", 10))
  pca <- components(smooth$fd, wanted)
  colnames(pca$scores) <- paste0("score", seq_len(ncol(pca$scores)))

  exogen <- matrix(0, n + h, 0)
  first <- 0
  for (name in sub("=.*", "", grep("^x[0-9]+=", words, value = TRUE))) {
    own <- settings_from(words, paste0(name, "."))
    covariate <- covariate_columns(setting(name), own, n, h)
    exogen <- cbind(exogen, covariate$columns)
    first <- max(first, covariate$lag)
  }
  colnames(exogen) <- sprintf("x%d", seq_len(ncol(exogen)))

  ffpe <- ffpe_table(pca, exogen, first, setting)
  least <- min(ffpe, na.rm = TRUE) + 1e-12 * sum(pca$values)
  best <- which(t(ffpe) <= least, arr.ind = TRUE)[1, ]
  p <- best[[2]] - 1
  d <- best[[1]]
  scores <- pca$scores[, 1:d, drop = FALSE]
  harmonics <- fda::eval.fd(smooth$points, pca$harmonics)[, 1:d, drop = FALSE]
  centre <- as.vector(fda::eval.fd(smooth$points, pca$meanfd))
  ahead <- fit_cell(scores, p, exogen, first)$forecast(h)
  forecast <- t(centre + harmonics %*% t(ahead)) + seasonal[n + 1:h, ]
  list(
    eigenvalues = cbind(pca$values),
    fitted = t(centre + harmonics %*% t(scores)),
    ffpe = ffpe,
    choice = cbind(p, d),
    forecast = scale$from(forecast)
  )
}

write_numbers <- function(values, file) {
  text <- matrix(sprintf("%.17g", values), nrow(values))
  writeLines(apply(text, 1, paste, collapse = ","), file)
}

main <- function(arguments) {
  is_setting <- grepl("^[a-z][a-z0-9_.]*=", arguments)
  paths <- arguments[!is_setting]
  if (!length(paths) %in% 1:2) {
    stop("Usage: Rscript reference.R CURVES.csv [OUTPUT_FOLDER] [setting=value ...]")
  }
  use_own_library()
  stages <- run_workflow(paths[1], arguments[is_setting])
  message("fFPE chose p = ", stages$choice[1], " and d = ", stages$choice[2], ".")
  write_numbers(stages$forecast, stdout())
  if (length(paths) == 2) {
    dir.create(paths[2], showWarnings = FALSE, recursive = TRUE)
    for (name in names(stages)) {
      write_numbers(stages[[name]], file.path(paths[2], paste0(name, ".csv")))
    }
  }
}

main(commandArgs(trailingOnly = TRUE))
