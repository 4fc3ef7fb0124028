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

# The exact inner products of the basis functions over [0, 1]. For Fourier
# functions fda's are right only at period 1, so they are integrated by hand:
# each is a multiple of cos(w t + phase), and a product of cosines is a sum.
gram_matrix <- function(basis) {
  if (basis$type != "fourier") {
    return(fda::eval.penalty(basis, 0))
  }
  j <- seq_len(basis$nbasis)
  w <- 2 * pi * (j %/% 2) / basis$params
  phase <- ifelse(j %% 2 == 0, -pi / 2, 0)
  height <- sqrt(ifelse(j == 1, 1, 2) / basis$params)
  integral <- function(sign) {
    half <- outer(w, w, sign) / 2
    cos(outer(phase, phase, sign) + half) * ifelse(half == 0, 1, sin(half) / half)
  }
  outer(height, height) * (integral("+") + integral("-")) / 2
}

# The curves' coordinates in an orthonormal basis, one curve in each column.
coordinates <- function(curves) chol(gram_matrix(curves$basis)) %*% curves$coefs

# The scores of any curves, with exact integrals.
project <- function(curves, pca) {
  centred <- coordinates(curves) - as.vector(coordinates(pca$meanfd))
  unname(crossprod(centred, coordinates(pca$harmonics)))
}

# pca.fd on an isometric copy of the curves, in Fourier functions of period 1.
pca_of_copy <- function(curves, count) {
  basis <- curves$basis
  root <- chol(gram_matrix(basis))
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

# Whether pca.fd's quadrature came within 1% of the first component's exact size.
is_accurate <- function(pca, curves) {
  n <- nrow(pca$scores)
  exact <- prcomp(t(coordinates(curves)))$sdev^2 * (n - 1) / n
  score_error <- sqrt(sum((pca$scores - project(curves, pca))^2) / n)
  value_error <- max(abs(pca$values[seq_along(exact)] - exact))
  score_error <= 0.01 * sqrt(exact[1]) && value_error <= 0.01 * exact[1]
}

# pca.fd integrates in even steps, which miss narrow splines and quick waves.
# With no count, all components are kept, and their scores add up to the curves.
components <- function(curves, count = NULL) {
  basis <- curves$basis
  kept <- min(count, basis$nbasis)
  spans <- if (basis$type == "bspline") diff(c(0, basis$params, 1)) else 1
  is_crowded <- max(spans) > 3.3 * min(spans)
  has_own_period <- basis$type == "fourier" && basis$params != 1
  analyse <- if (is_crowded || has_own_period) pca_of_copy else fda::pca.fd
  pca <- analyse(curves, kept)
  accurate <- is_accurate(pca, curves)
  if (!accurate) pca <- pca_of_copy(curves, kept)
  if (!accurate || is.null(count)) pca$scores <- project(curves, pca)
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
