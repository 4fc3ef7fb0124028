# The one-step mean squared error of one of ftsa's forecasters on the last curves,
# refitted at every origin, or NaN if it fails or would take over the budget.
#   Rscript accuracy.R CURVES.csv farforecast|ftsm N_TEST SECONDS
arguments <- commandArgs(trailingOnly = TRUE)
table <- unname(as.matrix(read.csv(arguments[1], header = FALSE)))
grid <- table[1, ]
values <- t(table[-1, ])
dimnames(values) <- list(grid, seq_len(ncol(values)))
origins <- ncol(values) - rev(seq_len(as.integer(arguments[3])))

error_at <- function(origin) {
  past <- rainbow::fts(grid, values[, seq_len(origin)])
  ahead <- if (arguments[2] == "ftsm") {
    ftsa::forecast.ftsm(ftsa::ftsm(past), h = 1)$mean$y
  } else {
    ftsa::farforecast(past, h = 1, Dmax_value = 10, Pmax_value = 3)$point_fore$y
  }
  mean((ahead - values[, origin + 1])^2)
}

score <- function() {
  each <- system.time(error_at(origins[1]))[["elapsed"]]
  if (each * length(origins) > as.numeric(arguments[4])) {
    return(NaN)
  }
  mean(sapply(origins, error_at))
}

invisible(suppressMessages(loadNamespace("ftsa")))
options(warn = -1) # about convergence, at single origins
invisible(capture.output(result <- tryCatch(score(), error = function(e) NaN)))
cat(result, "\n")
