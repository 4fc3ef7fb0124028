# Part of reference.R: the fFPE criterion, and three ways to forecast the scores.
#
# Row k of `exogen` holds the covariates for curve k, from row `first` + 1 on.
# An estimator returns a function of the scores so far, which gives the next row.

# vars::VAR, or NULL for p = 0 and d = 1, which it refuses.
var_model <- function(scores, p, exogen, first) {
  if (p == 0 || ncol(scores) == 1) {
    return(NULL)
  }
  kept <- (max(p, first) + 1 - p):nrow(scores)
  colnames(scores) <- paste0("score", seq_len(ncol(scores)))
  known <- if (ncol(exogen) > 0) exogen[kept, , drop = FALSE]
  # do.call leaves the values in the call, where predict looks for them again.
  do.call(vars::VAR, list(scores[kept, ], p, "const", exogen = known))
}

var_forecast <- function(model, future) {
  known <- if (ncol(future) > 0) future
  paths <- predict(model, n.ahead = nrow(future), dumvar = known)$fcst
  matrix(sapply(paths, function(path) path[, "fcst"]), nrow(future))
}

# The p curves before each of `rows`, lag 1 first, and then its covariates.
regressors <- function(scores, p, exogen, rows) {
  lags <- lapply(seq_len(p), function(lag) scores[rows - lag, , drop = FALSE])
  do.call(cbind, c(lags, list(exogen[rows, , drop = FALSE])))
}

regression <- function(scores, p, exogen, first) {
  rows <- (max(p, first) + 1):nrow(scores)
  lm.fit(cbind(1, regressors(scores, p, exogen, rows)), scores[rows, , drop = FALSE])
}

# The residual sum of squares, or NA where the regressors are collinear.
residual_sum <- function(scores, p, exogen, first, in_vars) {
  model <- if (in_vars) var_model(scores, p, exogen, first)
  if (!is.null(model)) {
    return(if (anyNA(vars::Bcoef(model))) NA else sum(residuals(model)^2))
  }
  model <- regression(scores, p, exogen, first)
  if (anyNA(model$coefficients)) NA else sum(model$residuals^2)
}

ffpe_table <- function(pca, exogen, first, setting) {
  n <- nrow(pca$scores)
  orders <- setting("order", 0:min(setting("max_order", 7), n))
  large <- sum(pca$values / sum(pca$values) >= 1e-4)
  widths <- setting("n_components", seq_len(min(large, ncol(pca$scores))))
  in_vars <- setting("search", "vars") == "vars"
  table <- matrix(NA, max(orders) + 1, ncol(pca$scores))
  for (p in orders) {
    for (d in widths) {
      m <- n - max(p, first)
      k <- p * d + ncol(exogen)
      if (k + 1 > m / 3 && (p > orders[1] || d > widths[1])) next
      rss <- residual_sum(pca$scores[, 1:d, drop = FALSE], p, exogen, first, in_vars)
      table[p + 1, d] <- (m + k) / (m - k) * rss / (m - 1) + sum(pca$values[-(1:d)])
    }
  }
  table
}

# The p and d of least fFPE. Of cells that only rounding tells apart, the first.
choose_by_ffpe <- function(pca, exogen, first, setting) {
  ffpe <- ffpe_table(pca, exogen, first, setting)
  least <- min(ffpe, na.rm = TRUE) + 1e-12 * sum(pca$values)
  best <- which(t(ffpe) <= least, arr.ind = TRUE)[1, ]
  list(p = best[[2]] - 1, d = best[[1]], ffpe = ffpe)
}

least_squares <- function(scores, p, exogen, first) {
  coefficients <- regression(scores, p, exogen, first)$coefficients
  function(past) cbind(1, regressors(past, p, exogen, nrow(past) + 1)) %*% coefficients
}

# Gamma(k) = Cov(X[t], X[t - k]) of a centred series, with divisor n, for |k| <= most.
autocovariance <- function(centred, most) {
  table <- acf(centred, most, "covariance", plot = FALSE, demean = FALSE)$acf
  function(k) {
    gamma <- matrix(table[abs(k) + 1, , ], ncol(centred))
    if (k < 0) t(gamma) else gamma
  }
}

# Section 4: (Phi_1, ..., Phi_p, Theta) = (Gamma_YY(1), ..., Gamma_YR) Gamma^-1.
yule_walker <- function(scores, p, exogen, first) {
  n <- nrow(scores)
  known <- (first + 1):n
  centre <- colMeans(scores)
  outside <- sweep(exogen, 2, colMeans(exogen[known, , drop = FALSE]))
  outside[seq_len(first), ] <- 0
  series <- cbind(sweep(scores, 2, centre), outside[1:n, , drop = FALSE])
  gamma <- autocovariance(series, p)
  y <- seq_along(centre)
  # A term is some columns of the series at some lag.
  terms <- lapply(seq_len(p), function(lag) list(columns = y, lag = lag))
  terms <- c(terms, list(list(columns = length(y) + seq_len(ncol(exogen)), lag = 0)))
  covariances <- function(a) {
    do.call(cbind, lapply(terms, function(b) {
      gamma(b$lag - a$lag)[a$columns, b$columns, drop = FALSE]
    }))
  }
  phi <- covariances(list(columns = y, lag = 0))
  if (ncol(phi) > 0) {
    phi <- phi %*% chol2inv(chol(do.call(rbind, lapply(terms, covariances))))
  }
  function(past) {
    recent <- sweep(past, 2, centre)
    centre + regressors(recent, p, outside, nrow(past) + 1) %*% t(phi)
  }
}

# Algorithm 3 on the last m curves. The paper misprints Gamma(i - k) as
# Gamma(n - k), and leaves the lag out of the autocovariance.
innovations <- function(scores, m, ...) {
  centre <- colMeans(scores)
  gamma <- autocovariance(sweep(scores, 2, centre), m)
  theta <- matrix(list(), m, m)
  v <- list(gamma(0)) # v[[k + 1]] is the paper's Theta_k0
  for (i in seq_len(m)) {
    v[[i + 1]] <- gamma(0)
    for (k in 0:(i - 1)) {
      rest <- gamma(i - k)
      for (j in seq_len(k) - 1) {
        rest <- rest - theta[[i, i - j]] %*% v[[j + 1]] %*% t(theta[[k, k - j]])
      }
      weight <- theta[[i, i - k]] <- rest %*% chol2inv(chol(v[[k + 1]]))
      v[[i + 1]] <- v[[i + 1]] - weight %*% v[[k + 1]] %*% t(weight)
    }
  }
  function(past) {
    y <- t(past[nrow(past) - m + seq_len(m), , drop = FALSE]) - centre
    predicted <- matrix(0, length(centre), m + 1)
    for (i in seq_len(m)) {
      for (j in 1:i) {
        innovation <- y[, i + 1 - j] - predicted[, i + 1 - j]
        predicted[, i + 1] <- predicted[, i + 1] + theta[[i, j]] %*% innovation
      }
    }
    centre + predicted[, m + 1]
  }
}
