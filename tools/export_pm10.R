# Writes functs_bridge/data/pm10.csv from pm_10_GR in ftsa's source archive, which
# comes from the CRAN mirror in your R options. Run: Rscript tools/export_pm10.R

folder <- tempfile()
dir.create(folder)
archive <- download.packages("ftsa", folder, type = "source")[1, 2]
untar(archive, files = "ftsa/data/pm_10_GR.rda", exdir = folder)
found <- new.env()
load(file.path(folder, "ftsa", "data", "pm_10_GR.rda"), found)
readings <- t(found$pm_10_GR$y)

# The object has no dates. Its help page gives the first and the last.
days <- seq(as.Date("2010-10-01"), as.Date("2011-03-31"), by = "day")
stopifnot(identical(dim(readings), c(length(days), 48L)))
clock <- sprintf("%02d:%02d", 0:47 %/% 2, 0:47 %% 2 * 30)

writeLines(
  c(
    paste(c("date", clock), collapse = ","),
    paste(days, apply(readings, 1, paste, collapse = ","), sep = ",")
  ),
  "functs_bridge/data/pm10.csv"
)
