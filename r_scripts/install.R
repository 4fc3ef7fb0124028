# Builds R packages, and whatever they lack, from the CRAN mirror in R's options.
# Usage: Rscript install.R LIBRARY WANTED[,WANTED] [PACKAGE=LOCKED_VERSION]...
# Where it gives up, it leaves problem.txt, and build.log if a build failed.
#
# renv::restore() would replace working packages with versions that this R may be too
# old for, and it stops where a mirror has dropped a locked version.

words <- commandArgs(trailingOnly = TRUE)
target <- words[1]
wanted <- strsplit(words[2], ",", fixed = TRUE)[[1]]
pins <- words[-(1:2)]
locked <- setNames(sub(".*=", "", pins), sub("=.*", "", pins))
.libPaths(c(target, .libPaths()))
state <- new.env()

# Compiled code is written for the R of its day: a locked Rcpp fails on a later R.
minor <- function(version) numeric_version(version)[, 1:2]
is_locks_r <- is.na(locked["R"]) || minor(locked[["R"]]) == minor(getRversion())
held <- if (is_locks_r) names(locked) else intersect(wanted, names(locked))

give_up <- function(...) {
  writeLines(paste0(...), "problem.txt")
  quit(status = 1)
}

# Only a missing package leads here, so a complete library needs no network.
catalogue <- function() {
  if (is.null(state$catalogue)) {
    repositories <- getOption("repos")
    unset <- repositories == "@CRAN@"
    repositories[unset] <- getCRANmirrors(local.only = TRUE)$URL[1]
    state$sources <- contrib.url(repositories, "source")
    state$catalogue <- tryCatch(
      suppressWarnings(available.packages(state$sources, filters = "duplicates")),
      error = function(condition) NULL
    )
    if (!NROW(state$catalogue)) {
      give_up(
        "no packages could be listed at ", toString(state$sources), ". Check the ",
        "network and options(repos) in ~/.Rprofile. Behind a proxy that signs its own ",
        "certificates, set CURL_CA_BUNDLE."
      )
    }
  }
  state$catalogue
}

# The first of the addresses that can be downloaded, as a file, or NULL.
download <- function(addresses) {
  for (address in addresses) {
    file <- file.path(getwd(), basename(address))
    status <- tryCatch(
      suppressWarnings(download.file(address, file, mode = "wb", quiet = TRUE)),
      error = function(condition) 1
    )
    if (status == 0) return(file)
  }
  NULL
}

# The first of the addresses as a source archive with its DESCRIPTION, or NULL.
source_at <- function(package, addresses) {
  file <- download(addresses)
  if (is.null(file)) return(NULL)
  inside <- file.path(package, "DESCRIPTION")
  untar(file, files = inside)
  list(file = file, description = read.dcf(inside)[1, ])
}

# The version to build. Where the lock holds it is the locked one, and elsewhere the
# current one. Each stands in for the other where that cannot be had.
fetch <- function(package, least) {
  listed <- catalogue()[rownames(catalogue()) == package, , drop = FALSE]
  archive <- function(version) paste0(package, "_", version, ".tar.gz")
  current <- unname(listed[, "Version"])
  has_old <- package %in% names(locked) && !identical(current, locked[[package]]) &&
    package_version(locked[[package]]) >= least
  suits_r <- length(current) && getRversion() >= least_r(listed[1, ])
  if (has_old && (package %in% held || !suits_r)) {
    old <- archive(locked[[package]])
    found <- source_at(package, file.path(state$sources, "Archive", package, old))
    if (!is.null(found)) return(found)
    if (length(current)) {
      message(
        "CRAN does not serve the locked ", package, " ", locked[[package]],
        ", so the current ", current, " is taken."
      )
    }
  }
  found <- if (length(current)) {
    source_at(package, file.path(listed[, "Repository"], archive(current)))
  }
  if (is.null(found)) {
    give_up(package, " could not be downloaded. Try again, or another mirror.")
  }
  found
}

# What a DESCRIPTION file asks for: least versions, named by package.
requirements <- function(description, fields) {
  entries <- description[intersect(fields, names(description))]
  entries <- trimws(unlist(strsplit(as.character(entries), ",", fixed = TRUE)))
  entries <- gsub("[[:space:]]", "", entries[nzchar(entries)])
  bounded <- grepl("[(]>=?[0-9.-]+[)]", entries)
  least <- ifelse(bounded, sub(".*>=?([0-9.-]+).*", "\\1", entries), "0.0")
  setNames(least, sub("[(].*", "", entries))
}

least_r <- function(description) {
  needs <- requirements(description[!is.na(description)], "Depends")
  max(numeric_version(c("0.0", needs[names(needs) == "R"])))
}

installed <- function(package) {
  file <- system.file("DESCRIPTION", package = package)
  if (nzchar(file)) read.dcf(file)[1, ]
}

provide_all <- function(needs) {
  for (i in which(names(needs) != "R")) provide(names(needs)[i], needs[[i]])
}

build <- function(package, file, description) {
  title <- paste(package, description[["Version"]])
  if (getRversion() < least_r(description)) {
    give_up(
      title, " needs R ", least_r(description), ", but this is R ", getRversion(),
      ". Upgrade R, or install an older ", package, " from your system's packages."
    )
  }
  provide_all(requirements(description, c("Depends", "Imports", "LinkingTo")))
  message("Building ", title)
  status <- system2(
    file.path(R.home("bin"), "R"),
    c("CMD", "INSTALL", shQuote(paste0("--library=", target)), shQuote(file)),
    stdout = "build.log", stderr = "build.log"
  )
  if (status != 0) give_up(title, " did not build on R ", getRversion(), ".")
  unlink("build.log")
}

provide <- function(package, least = "0.0") {
  present <- installed(package)
  version <- if (!is.null(present)) package_version(present[["Version"]])
  is_pinned <- package %in% wanted && package %in% names(locked)
  suits <- length(version) && version >= least
  if (suits && package %in% state$seen) return(invisible())
  state$seen <- c(state$seen, package)
  if (!suits || is_pinned && version != locked[[package]]) {
    found <- fetch(package, least)
    if (!identical(present[["Version"]], found$description[["Version"]])) {
      return(build(package, found$file, found$description))
    }
  }
  provide_all(requirements(present, c("Depends", "Imports")))
}

options(timeout = max(300, getOption("timeout")))
# The cause of a failed build is looked for in English.
Sys.setenv(LANGUAGE = "en")
for (package in wanted) provide(package)
for (package in wanted) {
  tryCatch(
    suppressMessages(suppressWarnings(loadNamespace(package))),
    error = function(condition) {
      give_up(
        package, " is installed but does not load: ", conditionMessage(condition),
        ". Remove the package at fault with remove.packages(), and try again."
      )
    }
  )
}
