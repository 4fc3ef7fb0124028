# Seconds for a fit and a forecast, once for each line of input, after a warm-up.
#   Rscript speed.R CURVES.csv plain|ftsa|ftsa-band P D
arguments <- commandArgs(trailingOnly = TRUE)
table <- unname(as.matrix(read.csv(arguments[1], header = FALSE)))
grid <- table[1, ]
values <- t(table[-1, ])
dimnames(values) <- list(grid, seq_len(ncol(values)))
order <- as.integer(arguments[3])
width <- as.integer(arguments[4])

plain <- function(values) {
  points <- (grid - grid[1]) / diff(range(grid))
  basis <- fda::create.bspline.basis(0:1, 24)
  pca <- fda::pca.fd(fda::smooth.basis(points, values, basis)$fd, width)
  colnames(pca$scores) <- paste0("y", seq_len(width))
  ahead <- predict(vars::VAR(pca$scores, order), n.ahead = 1)$fcst
  coefficients <- pca$harmonics$coefs %*% sapply(ahead, `[`, 1)
  fda::eval.basis(points, basis) %*% (pca$meanfd$coefs + coefficients)
}

far <- function(values, band = arguments[2] == "ftsa-band") {
  suppressMessages(loadNamespace("ftsa"))
  ftsa::farforecast(
    rainbow::fts(grid, values),
    h = 1, Dmax_value = 10, Pmax_value = 5, level = 90, PI = band
  )
}

work <- if (arguments[2] == "plain") plain else far
for (i in 1:3) {
  if (arguments[2] == "plain") plain(values) else far(values[, 1:150], FALSE)
}
input <- file("stdin", "r")
while (length(readLines(input, 1)) > 0) {
  start <- Sys.time()
  work(values)
  cat(as.numeric(Sys.time() - start, units = "secs"), "\n")
  flush(stdout())
}
