# Prints the name and version of each named package that R can find, one on each line.
# Usage: Rscript versions.R PACKAGE...

for (package in commandArgs(trailingOnly = TRUE)) {
  file <- system.file("DESCRIPTION", package = package)
  if (nzchar(file)) cat("version", package, read.dcf(file, "Version"), "\n")
}
