"""Rules that read verdicts, results and the answers for explanations off an evaluated circuit."""
