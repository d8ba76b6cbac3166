# CPU seconds that posterior::summarise_draws takes, and its smallest bulk ESS.
# Arguments: a file of doubles by variable, chain and draw; then the numbers of draws, chains and variables.
args <- commandArgs(trailingOnly = TRUE)
size <- as.integer(args[2:4])
values <- array(readBin(args[1], "double", prod(size)), size, list(NULL, NULL, paste0("x", seq_len(size[3]))))
draws <- posterior::as_draws_array(values)
time <- system.time(found <- posterior::summarise_draws(draws))
cat(jsonlite::toJSON(list(cpu_seconds = time[["user.self"]] + time[["sys.self"]],
                          min_ess_bulk = min(as.numeric(found$ess_bulk))), auto_unbox = TRUE, digits = NA), "\n")
