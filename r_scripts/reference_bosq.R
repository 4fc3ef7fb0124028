# Part of reference.R: Bosq's predictor, and the order test that BKR adds to it.
#
# A curve is its row of centred scores, so inner products are dot products, and
# curves laid end to end are rows laid end to end, which is what embed() gives.

# Up to `count` eigenvalues and eigenvectors of the covariance about zero.
spectrum <- function(x, count) {
  parts <- svd(x / sqrt(nrow(x)), nu = 0)
  kept <- seq_len(min(count, sum(parts$d > 1e-6 * parts$d[1])))
  list(values = parts$d[kept]^2, vectors = parts$v[, kept, drop = FALSE])
}

# Section 3.1's estimator on the stacked curves (Y[k], ..., Y[k - p + 1]), with
# p d components. It returns a function of the scores so far that gives the next.
bosq <- function(scores, p, d) {
  if (p == 0) {
    return(function(past) numeric(ncol(past)))
  }
  stacked <- embed(scores, p)
  n <- nrow(stacked)
  pca <- spectrum(stacked, p * d)
  y <- stacked %*% pca$vectors
  lag_one <- crossprod(y[-1, , drop = FALSE], y[-n, , drop = FALSE]) / (n - 1)
  function(past) {
    x <- as.vector(t(past[nrow(past) + 1 - 1:p, , drop = FALSE]))
    image <- pca$vectors %*% lag_one %*% (crossprod(pca$vectors, x) / pca$values)
    image[seq_len(ncol(past))]
  }
}

# Kokoszka and Reimherr (2013): FAR(p - 1) against FAR(p), on q components.
order_test <- function(scores, p, q) {
  width <- ncol(scores)
  both <- scale(embed(scores, p + 1), scale = FALSE)
  m <- nrow(both)
  response <- both[, 1:width, drop = FALSE]
  past <- both[, -(1:width), drop = FALSE]
  pca <- spectrum(past, p * q)
  y <- response %*% spectrum(response, q)$vectors
  model <- lm.fit(past %*% pca$vectors, y)
  noise <- crossprod(model$residuals) / (m - length(pca$values) - 1)
  last_lag <- pca$vectors[(p - 1) * width + 1:width, , drop = FALSE]
  overlap <- eigen(crossprod(last_lag), symmetric = TRUE)
  a <- overlap$vectors[, overlap$values > 0.9, drop = FALSE]
  if (ncol(a) == 0) {
    return(c(order = p, statistic = 0, freedom = 0, p_value = 1))
  }
  effect <- as.vector(t(a) %*% model$coefficients)
  covariance <- kronecker(noise, t(a) %*% (a / pca$values)) / m
  statistic <- sum(backsolve(chol(covariance), effect, transpose = TRUE)^2)
  p_value <- pchisq(statistic, length(effect), lower.tail = FALSE)
  c(order = p, statistic = statistic, freedom = length(effect), p_value = p_value)
}

# Section 6.3: test p = 1, 2, ... until one is not rejected, or the curves are
# too few for the residuals' covariance to be inverted.
choose_by_tests <- function(scores, d, levels) {
  p <- 0
  tests <- NULL
  for (level in levels) {
    if (nrow(scores) - (p + 1) < (p + 2) * d + 2) break
    tests <- rbind(tests, order_test(scores, p + 1, d))
    if (tests[p + 1, "p_value"] >= level) break
    p <- p + 1
  }
  list(p = p, d = d, tests = tests)
}
