fn main() -> std::process::ExitCode {
    quietzone::cli::main()
}
