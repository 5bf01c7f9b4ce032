"""The rules of a proof, numbered as in docs/proofs.md."""
