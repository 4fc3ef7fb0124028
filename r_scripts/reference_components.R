# Part of reference.R: smoothing and functional principal components.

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

# The triangle R for which R'R is the exact Gram matrix over [0, 1]. For Fourier
# functions fda's is right only at period 1, so any other period is integrated
# here, by a 16-point Gauss-Legendre rule on each piece (Golub and Welsch, 1969).
gram_root <- function(basis) {
  if (!has_own_period(basis)) {
    return(chol(fda::eval.penalty(basis, 0)))
  }
  jacobi <- matrix(0, 16, 16)
  jacobi[cbind(2:16, 1:15)] <- 1:15 / sqrt(4 * (1:15)^2 - 1)
  rule <- eigen(jacobi, symmetric = TRUE)
  pieces <- ceiling(basis$nbasis / basis$params)
  nodes <- as.vector(outer((rule$values + 1) / 2, 1:pieces - 1, "+")) / pieces
  weighted <- abs(rule$vectors[1, ]) / sqrt(pieces) * fda::eval.basis(nodes, basis)
  root <- qr.R(qr(weighted, tol = 0))
  root * sign(diag(root))
}

has_own_period <- function(basis) basis$type == "fourier" && basis$params != 1

# The curves' coordinates in an orthonormal basis, one curve in each column.
coordinates <- function(curves) gram_root(curves$basis) %*% curves$coefs

# The scores of any curves, with exact integrals.
project <- function(curves, pca) {
  centred <- coordinates(curves) - as.vector(coordinates(pca$meanfd))
  unname(crossprod(centred, coordinates(pca$harmonics)))
}

# pca.fd on an isometric copy of the curves, in Fourier functions of period 1.
pca_of_copy <- function(curves, count) {
  basis <- curves$basis
  root <- gram_root(basis)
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

# fda integrates in even steps, which miss narrow splines, and high powers magnify
# its error.
suits_quadrature <- function(basis) {
  spans <- diff(c(0, basis$params, 1))
  switch(basis$type,
    bspline = max(spans) <= 3.3 * min(spans),
    fourier = !has_own_period(basis),
    monom = basis$nbasis <= 4
  )
}

# pca.fd's own numbers, wherever they are near those of exact integrals.
# With no count, all components are kept, and their scores add up to the curves.
components <- function(curves, count = NULL) {
  n <- ncol(curves$coefs)
  kept <- min(count, curves$basis$nbasis)
  analyse <- if (suits_quadrature(curves$basis)) fda::pca.fd else pca_of_copy
  pca <- analyse(curves, kept)
  values <- prcomp(t(coordinates(curves)))$sdev^2 * (n - 1) / n
  if (max(abs(pca$values[seq_along(values)] - values)) > 1e-3 * values[1]) {
    pca <- pca_of_copy(curves, kept)
  }
  scores <- project(curves, pca)
  typical_miss <- sqrt(sum((pca$scores - scores)^2) / n)
  if (is.null(count) || typical_miss > 0.01 * sqrt(pca$values[1])) pca$scores <- scores
  pca
}

# The fewest components that explain this share of the variance.
enough <- function(pca, share) {
  which(cumsum(pca$values) / sum(pca$values) >= share - 1e-12)[1]
}

# The curves that these leading scores stand for, one in each row.
rebuild <- function(scores, pca) {
  harmonics <- pca$harmonics$coefs[, seq_len(ncol(scores)), drop = FALSE]
  fda::fd(as.vector(pca$meanfd$coefs) + harmonics %*% t(scores), pca$meanfd$basis)
}

# Step 1(b) of Algorithm 2: a functional covariate's scores, from n curves' FPCA.
covariate_scores <- function(table, n, setting) {
  curves <- smooth_table(table$values, table$grid, setting)$fd
  pca <- components(curves[1:n], setting("n_components"))
  scores <- project(curves, pca)
  scores[1:n, ] <- pca$scores
  scores[, 1:setting("n_components", enough(pca, 0.9)), drop = FALSE]
}
