# What a colleague with only R does with a saved model: print its next curves.
arguments <- commandArgs(trailingOnly = TRUE)
model <- readRDS(arguments[1])
h <- as.integer(arguments[2])
invisible(loadNamespace("vars"))
ahead <- predict(model$var, n.ahead = h, dumvar = attr(model, "dumvar"))$fcst
scores <- matrix(sapply(ahead, function(path) path[, "fcst"]), h)
points <- attr(model, "points")
season <- attr(model, "season")
curves <- as.vector(fda::eval.fd(points, model$pca$meanfd)) +
  fda::eval.fd(points, model$pca$harmonics) %*% t(scores) +
  t(season[(seq_len(h) - 1) %% nrow(season) + 1, , drop = FALSE])
back <- switch(attr(model, "transform"),
  none = identity,
  sqrt = function(y) pmax(y, 0)^2,
  log = exp
)
cat(sprintf("%.17g", back(curves)))
