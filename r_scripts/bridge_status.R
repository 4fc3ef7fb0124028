# Loads what a fit needs, so that `doctor` meets any error that a fit would.
load_engine_packages <- function(packages) {
  for (package in packages) loadNamespace(package)
  list(blas = extSoftVersion()[["BLAS"]])
}
