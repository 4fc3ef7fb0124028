# The image's R library. Usage: Rscript renv.R snapshot|restore LOCKFILE

words <- commandArgs(trailingOnly = TRUE)
wanted <- c("fda", "vars")
target <- Sys.getenv("FUNCTS_BRIDGE_R_LIBRARY")
dir.create(target, recursive = TRUE, showWarnings = FALSE)
.libPaths(target)

# Behind a proxy that signs its own certificates, R would find no packages.
bundle <- "/run/secrets/ca"
if (isTRUE(file.size(bundle) > 0)) Sys.setenv(CURL_CA_BUNDLE = bundle)

# Links into renv's cache would dangle once the library is copied to another stage.
options(renv.config.cache.enabled = FALSE, renv.lockfile.version = 1)
if (words[1] == "snapshot") {
  install.packages(wanted, Ncpus = 2)
  # With no repository in the file, each user's own mirror serves.
  renv::snapshot(
    lockfile = words[2], packages = wanted, repos = character(), prompt = FALSE
  )
} else {
  renv::restore(
    lockfile = words[2], library = .libPaths(), repos = getOption("repos"),
    prompt = FALSE
  )
}

# A failed installation only warns.
for (package in wanted) loadNamespace(package)
