# Part of reference.R: its settings and files.

# A function that gives a setting's value, as numbers where it is numbers.
settings_from <- function(words, prefix = "") {
  keys <- sub("=.*", "", words)
  function(key, default = NULL) {
    at <- match(paste0(prefix, key), keys)
    if (is.na(at)) {
      return(default)
    }
    text <- sub("^[^=]*=", "", words[at])
    numbers <- suppressWarnings(as.numeric(strsplit(text, ",")[[1]]))
    if (anyNA(numbers)) text else numbers
  }
}

read_table <- function(path) {
  table <- read.csv(path, check.names = FALSE)
  grid <- suppressWarnings(as.numeric(names(table)[-1]))
  list(
    labels = table[[1]],
    grid = if (anyNA(grid)) seq_along(grid) else grid,
    values = unname(as.matrix(table[-1]) + 0)
  )
}

write_numbers <- function(values, file) {
  text <- matrix(sprintf("%.17g", values), nrow(values))
  writeLines(apply(text, 1, paste, collapse = ","), file)
}

write_stages <- function(stages, folder) {
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  for (name in names(stages)) {
    write_numbers(stages[[name]], file.path(folder, paste0(name, ".csv")))
  }
}
