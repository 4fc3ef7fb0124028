# The engine's three steps. Python keeps one curve in each row and fda one in
# each column; as_fd and as_rows are the two directions of that transposition.
# The readings alone, which can be large, arrive with one curve in each column.

make_basis <- function(basis) {
  switch(basis$kind,
    bspline = fda::create.bspline.basis(
      c(0, 1), basis$size, basis$order, as.vector(basis$breaks)
    ),
    monomial = fda::create.monomial.basis(c(0, 1), basis$size),
    fourier = fda::create.fourier.basis(c(0, 1), basis$size, basis$period)
  )
}

as_fd <- function(coefficients, basis) {
  fda::fd(t(coefficients), basis)
}

as_rows <- function(curves) {
  t(unname(curves$coefs))
}

engine_smooth <- function(values, points, basis, penalty) {
  smoother <- make_basis(basis)
  if (penalty > 0) {
    smoother <- fda::fdPar(smoother, 2, penalty)
  }
  smooth <- fda::smooth.basis(as.vector(points), values, smoother)
  list(coefficients = as_rows(smooth$fd))
}

engine_fpca <- function(coefficients, basis, count) {
  pca <- fda::pca.fd(as_fd(coefficients, make_basis(basis)), count)
  list(
    mean = as.vector(pca$meanfd$coefs),
    harmonics = as_rows(pca$harmonics),
    eigenvalues = pca$values,
    scores = unname(pca$scores)
  )
}

# The columns get names of our own, since names such as "y" or "const" break
# vars. The call holds the covariates themselves, because predict evaluates the
# call's exogen again.
fit_var <- function(scores, order, covariates) {
  colnames(scores) <- paste0("PC", seq_len(ncol(scores)))
  if (!is.null(covariates)) {
    colnames(covariates) <- paste0("X", seq_len(ncol(covariates)))
  }
  model <- vars::VAR(scores, order, type = "const", exogen = covariates)
  model$call <- as.call(list(
    quote(VAR),
    y = quote(scores), p = order, type = "const", exogen = covariates
  ))
  model
}

engine_var <- function(scores, order, covariates) {
  equations <- fit_var(scores, order, covariates)$varresult
  list(coefficients = unname(sapply(equations, stats::coef)))
}
