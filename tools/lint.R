# Lints every R file of the project, and exits 1 if anything is found.

folders <- c("benchmarks", "examples", "r_scripts", "tests", "tools")
files <- list.files(folders, "[.]R$", recursive = TRUE, full.names = TRUE)

# The bridge's scripts share one environment, so each may use the others' functions.
for (script in grep("^r_scripts/bridge_", files, value = TRUE)) source(script)

found <- lapply(files, lintr::lint)
for (lints in Filter(length, found)) print(lints)
quit(status = as.integer(sum(lengths(found)) > 0))
