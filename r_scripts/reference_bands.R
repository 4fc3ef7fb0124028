# Part of reference.R: Algorithm 4, the prediction bands.

# The origins k = L, ..., n - 1, or the latest that give 1000 residuals at step h.
# L is n / 3, but no less than `fewest`, the curves needed for a first estimate.
origins <- function(n, h, fewest) {
  k <- seq_len(n - 1)
  k[k >= max(n %/% 3, fewest, n - 999 - h)]
}

# The curves behind each origin's coefficients, if they are estimated again only
# when the history has grown by a tenth.
stepwise_sizes <- function(origins, fewest) {
  sizes <- fewest
  while (max(sizes) < max(origins)) {
    sizes <- c(sizes, max(max(sizes) + 1, floor(1.1 * max(sizes))))
  }
  sizes[findInterval(origins, sizes)]
}

# Steps 4 and 5: xi gamma(t), from residuals with one curve in each row.
# `fill` gives gamma a value at the points that have too few readings.
half_width <- function(residuals, level, fill) {
  residuals <- residuals[rowSums(!is.na(residuals)) > 0, , drop = FALSE]
  if (nrow(residuals) < 2) {
    return(rep(NA, ncol(residuals)))
  }
  gamma <- fill(apply(residuals, 2, sd, na.rm = TRUE))
  gamma <- pmax(gamma, 1e-3 * max(gamma), .Machine$double.xmin)
  suprema <- apply(abs(t(residuals)) / gamma, 2, max, na.rm = TRUE)
  sort(suprema)[ceiling(length(suprema) * level / 100)] * gamma
}

# The half-width at each step, in rows. `forecasts` holds a matrix for each
# origin, with one step in each row.
half_widths <- function(observed, origins, forecasts, level, fill) {
  t(sapply(seq_len(nrow(forecasts[[1]])), function(step) {
    seen <- origins + step <= nrow(observed)
    predicted <- t(vapply(forecasts[seen], function(f) f[step, ], observed[1, ]))
    half_width(observed[origins[seen] + step, , drop = FALSE] - predicted, level, fill)
  }))
}
