# Builds ftsa, which only the benchmarks use. Usage: Rscript install_ftsa.R LIBRARY

target <- commandArgs(trailingOnly = TRUE)[1]
if (!nzchar(system.file(package = "ftsa", lib.loc = target))) {
  message("==> Building ftsa from CRAN into ", target, ". It takes ten minutes, once.")
  dir.create(target, recursive = TRUE, showWarnings = FALSE)
  .libPaths(c(target, .libPaths()))
  if (identical(unname(getOption("repos")), "@CRAN@")) {
    chooseCRANmirror(ind = 1, local.only = TRUE)
  }
  install.packages("ftsa", target, Ncpus = 2, quiet = TRUE)
  # A failed installation only warns.
  invisible(loadNamespace("ftsa"))
}
