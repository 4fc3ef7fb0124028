# Eigenvalues and a 5-step forecast of a VAR(3) on 5 scores, with pca.fd's
# numerical integrals replaced by the exact Gram matrix.
values <- t(read.table(commandArgs(trailingOnly = TRUE)[1]))
points <- seq(0, 1, length.out = nrow(values))
basis <- fda::create.bspline.basis(0:1, 20)
coefficients <- fda::smooth.basis(points, values, basis)$fd$coefs
root <- chol(fda::eval.penalty(basis, 0))
pca <- prcomp(t(root %*% coefficients))
ahead <- predict(vars::VAR(pca$x[, 1:5], 3), n.ahead = 5)$fcst
scores <- sapply(ahead, function(path) path[, "fcst"])
future <- solve(root, pca$center + pca$rotation[, 1:5] %*% t(scores))
eigenvalues <- pca$sdev^2 * (ncol(values) - 1) / ncol(values)
cat(sprintf("%.17g", c(eigenvalues, fda::eval.basis(points, basis) %*% future)))
