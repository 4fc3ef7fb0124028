# A fit as objects of fda and vars, rebuilt from its arrays. They hold the fit's
# own numbers, which after an update are not those of a fresh fit.

# Where a Fourier period fits the domain exactly k times, fda takes the Gram matrix
# for the identity, so a user's own pca.fd would be wrong by a factor k. A change
# in the period's last digits makes fda integrate instead.
export_basis <- function(basis) {
  if (basis$kind == "fourier" && basis$period < 1 && (1 / basis$period) %% 1 == 0) {
    basis$period <- basis$period * (1 + 4 * .Machine$double.eps)
  }
  make_basis(basis)
}

export_model <- function(model) {
  basis <- export_basis(model$basis)
  curves <- as_fd(model$coefficients, basis)
  curves$fdnames$reps <- colnames(curves$coefs) <- model$labels
  harmonics <- as_fd(model$harmonics, basis)
  count <- nrow(model$harmonics)
  harmonics$fdnames$reps <- colnames(harmonics$coefs) <- paste0("PC", 1:count)
  values <- as.vector(model$eigenvalues)
  pca <- structure(
    list(
      harmonics = harmonics,
      values = values,
      scores = model$scores,
      varprop = values[1:count] / sum(values),
      meanfd = as_fd(model$mean, basis)
    ),
    class = "pca.fd"
  )
  objects <- list(fd = curves, pca = pca)
  if (!is.null(model$var)) {
    objects$var <- export_var(model$var)
  }
  objects
}

export_var <- function(given) {
  model <- fit_var(given$scores, given$order, given$covariates)
  design <- as.matrix(model$datamat[, -seq_len(model$K)])
  for (j in seq_len(model$K)) {
    equation <- model$varresult[[j]]
    equation$coefficients[] <- given$coefficients[, j]
    equation$fitted.values[] <- design %*% given$coefficients[, j]
    equation$residuals[] <- model$datamat[[j]] - equation$fitted.values
    model$varresult[[j]] <- equation
  }
  model
}

save_model <- function(model, path) {
  objects <- export_model(model)
  extras <- model$attributes
  extras$grid <- as.vector(extras$grid)
  extras$points <- as.vector(extras$points)
  if (!is.null(extras$dumvar)) {
    colnames(extras$dumvar) <- paste0("X", seq_len(ncol(extras$dumvar)))
  }
  attributes(objects) <- c(attributes(objects), extras)
  saveRDS(objects, path)
  list(path = path)
}

# A list of fts objects, or for a panel such a list for each series.
export_forecast <- function(tables, is_panel) {
  if (is_panel) lapply(tables, pack_each_fts) else pack_each_fts(tables)
}

save_forecast <- function(path, ...) {
  saveRDS(export_forecast(...), path)
  list(path = path)
}
